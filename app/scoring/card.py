"""A scorecard: all that backtests and live skill say about a set of forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from pydantic import BaseModel, Field

from app.domain.arrays import Floats, Ints
from app.domain.time import DAY, HOUR
from app.scoring import quantiles
from app.scoring.bootstrap import Estimate, estimate_mean, estimate_ratio
from app.scoring.pairs import Pairs
from app.scoring.paths import PathScores

# Where each group of leads begins, in hours. Skill changes fast at first, and then by the day.
_LEAD_HOURS = np.array([0, 1, 2, 3, 6, 9, 12, 15, 18, 21, 24, 30, 36, *range(48, 17 * 24, 24)])


@dataclass(frozen=True)
class Evidence:
    """Forecasts and outcomes, before any averaging."""

    power: Pairs
    # Each baseline's quantiles on the rows of `power`; NaN where it had no forecast.
    baselines: Mapping[str, Floats] = field(default_factory=dict)
    energy: Pairs | None = None
    paths: Sequence[PathScores] = ()


class Scores(BaseModel):
    """A score is null where it was not asked for, or the data cannot give it."""

    pinball_kw: Estimate = Field(description="Mean over the quantiles 0.05, 0.1 ... 0.95.")
    crps_kw: float
    coverage_90: Estimate = Field(description="Share of intervals inside the 90% band (PICP).")
    width_90_kw: float = Field(description="Mean width of that band.")
    bias_kw: float = Field(description="The median forecast minus the measurement, on average.")
    energy_coverage_90: Estimate | None = Field(None, description="The same for days' energy.")
    nd: float | None = None
    nrmse: float | None = None
    risk_50: float | None = None
    risk_90: float | None = None
    kl_divergence: float | None = None
    autocorrelation_mismatch: float | None = None
    energy_score_kw: float | None = None
    variogram_score_kw: float | None = None


class Reliability(BaseModel):
    level: float
    share_below: float = Field(description="Share of the measurements below this quantile.")


class Group(BaseModel):
    intervals: int
    pinball_kw: float
    coverage_90: float
    baseline_pinball_kw: dict[str, float]


class HourGroup(Group):
    hour: int = Field(description="Hour of the plant's clock.")


class LeadGroup(Group):
    from_hours: int = Field(description="Time from the issue to an interval's start.")
    to_hours: int


class Scorecard(BaseModel):
    """Its defaults stand for nothing scored."""

    days: int = Field(0, description="Days with a scored interval.")
    intervals: int = Field(0, description="Forecast intervals in daylight that were measured.")
    scores: Scores | None = None
    skill: dict[str, Estimate] = Field(
        {}, description="One minus the pinball loss over each baseline's: 0 is no better."
    )
    reliability: list[Reliability] = []
    by_hour: list[HourGroup] = []
    by_lead: list[LeadGroup] = []


def scorecard(evidence: Evidence) -> Scorecard:
    """Sums up evidence that holds at least one scored interval."""
    rows = evidence.power.is_scored
    pairs = evidence.power.where(rows)
    loss, held = pairs.loss(), pairs.in_band()
    rivals = {
        name: replace(pairs, quantiles=kw[rows]).loss() for name, kw in evidence.baselines.items()
    }

    def groups(keys: Ints) -> list[tuple[int, Group]]:
        return [(key, _group(keys == key, loss, held, rivals)) for key in np.unique(keys).tolist()]

    lead = np.searchsorted(_LEAD_HOURS[:-1] * HOUR, pairs.start - pairs.issued_at, "right") - 1
    below = quantiles.share_below(pairs.measured, pairs.quantiles, pairs.levels)
    return Scorecard(
        days=len(np.unique(pairs.day)),
        intervals=len(pairs),
        scores=_scores(pairs, evidence),
        skill={
            name: _skill(loss, rival, pairs.day)
            for name, rival in rivals.items()
            if np.nansum(rival) > 0
        },
        reliability=[
            Reliability(level=level, share_below=share)
            for level, share in zip(pairs.levels, below, strict=True)
        ],
        by_hour=[
            HourGroup(hour=hour, **dict(group)) for hour, group in groups(pairs.clock % DAY // HOUR)
        ],
        by_lead=[
            LeadGroup(from_hours=_LEAD_HOURS[n], to_hours=_LEAD_HOURS[n + 1], **dict(group))
            for n, group in groups(lead)
        ],
    )


def _scores(pairs: Pairs, evidence: Evidence) -> Scores:
    measured, median = pairs.measured, pairs.quantile(0.5)
    scores = Scores(
        pinball_kw=estimate_mean(pairs.loss(), pairs.day),
        crps_kw=quantiles.crps(measured, pairs.quantiles, pairs.levels).mean(),
        coverage_90=pairs.coverage(),
        width_90_kw=np.mean(pairs.quantile(0.95) - pairs.quantile(0.05)),
        bias_kw=np.mean(median - measured),
    )
    if measured.any():
        scores.nd = quantiles.normalised_deviation(measured, median)
        scores.nrmse = quantiles.normalised_rmse(measured, median)
        scores.risk_50 = quantiles.quantile_risk(measured, median, 0.5)
        scores.risk_90 = quantiles.quantile_risk(measured, pairs.quantile(0.9), 0.9)
    if evidence.energy and evidence.energy.is_scored.any():
        scores.energy_coverage_90 = evidence.energy.coverage()
    for score in fields(PathScores):
        daily = np.array([getattr(day, score.name) for day in evidence.paths])
        if not np.isnan(daily).all():
            setattr(scores, score.name, float(np.nanmean(daily)))
    return scores


def _skill(loss: Floats, rival: Floats, day: Ints) -> Estimate:
    both = ~np.isnan(rival)
    return estimate_ratio((rival - loss)[both], rival[both], day[both])


def _group(rows: np.ndarray, loss: Floats, held: np.ndarray, rivals: dict[str, Floats]) -> Group:
    return Group(
        intervals=rows.sum(),
        pinball_kw=loss[rows].mean(),
        coverage_90=held[rows].mean(),
        baseline_pinball_kw={
            name: np.nanmean(rival[rows])
            for name, rival in rivals.items()
            if not np.isnan(rival[rows]).all()
        },
    )
