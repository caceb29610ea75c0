"""A backtest's scores in words and figures, for the report and for the terminal."""

from dataclasses import dataclass
from datetime import timedelta

from app.reports.figures import three_digits
from app.scoring.bootstrap import Estimate
from app.scoring.result import BacktestResult

_BASELINES = {
    "climatology": "the plant's past quantiles at the same sun position",
    "persistence": "repeating the latest day",
    "physical": "geometry and weather, without training",
}


@dataclass(frozen=True)
class Line:
    name: str
    value: str
    meaning: str
    interval: str = ""


def describe(result: BacktestResult) -> str:
    day = {0: "the same day", 1: "the day before"}.get(
        result.days_ahead, f"{result.days_ahead} days before"
    )
    withheld = ", with readings withheld in between" if result.withhold_readings else ""
    return (
        f"Method {result.method}, {result.start} to {result.end - timedelta(days=1)}. "
        f"Forecasts of {result.horizon} at steps of {result.step}, issued at {result.issue_time} "
        f"{day} ({result.timezone}), and trained every {result.refit}{withheld}. "
        f"Scored: {result.intervals:,} intervals on {result.days:,} days."
    )


def headlines(result: BacktestResult) -> list[Line]:
    """Calibration and skill: what a dispatcher looks at first."""
    scores = result.scores
    shares = [
        ("90% band, power", scores.coverage_90, "of the intervals fell inside; 90% is right"),
        ("90% band, energy", scores.energy_coverage_90, "of the days fell inside"),
        *(
            (f"Skill over {name}", skill, f"less loss than {_BASELINES[name]}")
            for name, skill in result.skill.items()
        ),
    ]
    return [
        Line(name, f"{share.value:.1%}", meaning, _interval(share))
        for name, share, meaning in shares
        if share
    ]


def details(result: BacktestResult) -> list[Line]:
    scores = result.scores
    of_capacity = f"{scores.pinball_kw.value / result.capacity_kw:.2%} of capacity"
    figures = [
        ("Pinball loss", scores.pinball_kw.value, " kW", f"mean over 19 quantiles; {of_capacity}"),
        ("CRPS", scores.crps_kw, " kW", "the whole distribution's counterpart of absolute error"),
        ("Width of the 90% band", scores.width_90_kw, " kW", "on average"),
        ("Bias", scores.bias_kw, " kW", "median minus measurement; zero is best"),
        ("ND", scores.nd, "", "the median's absolute error, as a share of the output"),
        ("NRMSE", scores.nrmse, "", "its root mean square error, over the mean output"),
        ("0.5-risk", scores.risk_50, "", "loss of the median, as a share of the output"),
        ("0.9-risk", scores.risk_90, "", "the same for the 90% quantile"),
        ("KL divergence", scores.kl_divergence, "", "of a day's histogram from the scenarios'"),
        ("Autocorrelation mismatch", scores.autocorrelation_mismatch, "", "at lags up to 3 hours"),
        ("Energy score", scores.energy_score_kw, " kW", "CRPS of a whole day's hourly path"),
        ("Variogram score", scores.variogram_score_kw, " kW", "error in how the hours differ"),
    ]
    return [
        Line(name, three_digits(value) + unit, meaning)
        for name, value, unit, meaning in figures
        if value is not None
    ]


def _interval(share: Estimate) -> str:
    return "" if share.low is None else f"{share.low:.1%} to {share.high:.1%}"
