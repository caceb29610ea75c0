"""Answers risk questions on a plant's forecast, within limits that keep each to a few seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import InvalidInputError
from app.domain.time import DAY, HOUR, format_instants
from app.methods import risk
from app.reports import risk as reports
from app.reports.risk import Rows, Spread
from app.sde.covariance import karhunen_loeve
from app.sde.risk import Ramps, Side
from app.services.forecast import Outlook
from app.services.limits import check_limit
from app.services.views import Answer, check_within

# `python -m benchmarks.risk` times requests at these limits.
MAX_DAYS = 2
MAX_INSTANTS = 1_500  # a day at one minute fits
MAX_JOINT_INSTANTS = (
    600  # of a crossing, an imbalance or a covariance; two days at five minutes fit
)
# A ramp costs by the quarter hours that it touches, as the regimes change with each.
MAX_RAMP_QUARTERS = 100  # a day of hour-long ramps fits
QUARTER = HOUR // 4


@dataclass(frozen=True)
class Threshold:
    level: float
    side: Side

    @classmethod
    def of(cls, below: float | None, above: float | None, unit: str = "") -> Self:
        if below is not None and above is None:
            return cls(below, "below")
        if above is not None and below is None:
            return cls(above, "above")
        raise InvalidInputError(f"Give the level as either `below{unit}` or `above{unit}`.")


def commitments(values: Sequence[float], intervals: int, name: str) -> Floats:
    if len(values) not in (1, intervals):
        raise InvalidInputError(
            f"`{name}` has {len(values)} values, but there are {intervals} intervals. "
            "Give one value for each, or one for all."
        )
    return np.broadcast_to(np.array(values, float), intervals)


def probability(
    outlook: Outlook, step: int, at: Sequence[int], threshold: Threshold
) -> Answer[Rows]:
    instants = _named(outlook, at) if at else _edges(outlook, step, MAX_INSTANTS)[:-1]
    check_limit(len(instants), MAX_INSTANTS, "instants", "Give fewer `at`.")
    rising, position = np.unique(instants, return_inverse=True)
    span = int(rising[0]), int(rising[-1]) + 1
    forecast = outlook.forecast(*span)
    found = risk.level_probability(forecast, rising, threshold.level, threshold.side)
    view = reports.probability_rows({"at": format_instants(instants)}, found[position])
    return Answer(outlook.provenance(forecast, *span), view)


def crossing(outlook: Outlook, step: int, threshold: Threshold) -> Answer[Rows]:
    edges = _edges(outlook, step, MAX_JOINT_INSTANTS)
    forecast, instants = outlook.forecast(edges[0], edges[-1]), edges[:-1]
    asked = forecast, instants, threshold.level, threshold.side
    view = reports.crossing_rows(
        {"at": format_instants(instants)},
        risk.crossing_probability(*asked),
        risk.expected_exceedances(*asked),
    )
    return Answer(outlook.provenance(forecast, edges[0], edges[-1]), view)


def ramps(outlook: Outlook, at: Sequence[int], seconds: int, ramp_kw: float) -> Answer[Rows]:
    """From the given instants, in their order, or else from each local hour of the window."""
    starts = _named(outlook, at) if at else _edges(outlook, HOUR, MAX_INSTANTS)[:-1]
    _check_ramps(starts, seconds)
    rising, position = np.unique(starts, return_inverse=True)
    span = int(rising[0]), int(rising[-1]) + seconds + 1
    forecast = outlook.forecast(*span)
    found = risk.ramp_probability(forecast, rising, seconds, ramp_kw)
    times = {"start": format_instants(starts), "end": format_instants(starts + seconds)}
    view = reports.ramp_rows(times, Ramps(found.up[position], found.down[position]))
    return Answer(outlook.provenance(forecast, *span), view)


def imbalance(outlook: Outlook, step: int, commitment_kw: Sequence[float]) -> Answer[Rows]:
    edges = _edges(outlook, step, MAX_JOINT_INSTANTS)
    promised = commitments(commitment_kw, len(edges) - 1, "commitment_kw")
    forecast, times = outlook.forecast(edges[0], edges[-1]), format_instants(edges)
    found = risk.expected_imbalance(forecast, edges, promised)
    view = reports.imbalance_rows({"start": times[:-1], "end": times[1:]}, found, "_kwh")
    return Answer(outlook.provenance(forecast, edges[0], edges[-1]), view)


def moments(outlook: Outlook, step: int, explained: float, modes: int | None) -> Answer[Spread]:
    edges = _edges(outlook, step, MAX_JOINT_INSTANTS)
    forecast = outlook.forecast(edges[0], edges[-1])
    found = risk.moments(forecast, edges[:-1])
    expansion = karhunen_loeve(found.covariance, modes, explained)
    view = Spread({"at": format_instants(edges[:-1])}, found, expansion, "_kw")
    return Answer(outlook.provenance(forecast, edges[0], edges[-1]), view)


def _edges(outlook: Outlook, step: int, most: int) -> Ints:
    # Any other step falls differently into each hour, and takes several times the work.
    if HOUR % step and step % HOUR:
        raise InvalidInputError("`step` must divide an hour, or be whole hours. Use 5m, 15m or 1h.")
    _check_span(*outlook.window(step))
    edges = outlook.edges(step)
    check_limit(len(edges) - 1, most, "steps", "Lengthen `step` or shorten the window.")
    return edges


def _named(outlook: Outlook, at: Sequence[int]) -> Ints:
    _check_span(min(at), max(at))
    if outlook.request.names_window:
        check_within(outlook.window(), min(at), max(at))
    return np.array(at)


def _check_ramps(starts: Ints, seconds: int) -> None:
    lasting = starts % QUARTER + seconds
    if lasting.max() > HOUR:
        raise InvalidInputError(
            "A ramp must end within an hour of the quarter hour in which it starts. Shorten "
            "`duration`, start on a quarter hour, or take longer ramps from /scenarios."
        )
    cure = "Give fewer `at`, or shorten `duration` or the window."
    check_limit(np.ceil(lasting / QUARTER).sum(), MAX_RAMP_QUARTERS, "quarter hours of ramps", cure)


def _check_span(start: int, end: int) -> None:
    # Two local days hold an hour more when the clocks go back.
    if end - start > MAX_DAYS * DAY + HOUR:
        raise InvalidInputError(
            f"This spans {(end - start) / DAY:,.1f} days; the limit for a risk question is "
            f"{MAX_DAYS}. Ask for a shorter span, or use /scenarios."
        )
