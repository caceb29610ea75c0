"""A sample of the readings themselves, for what hourly summaries cannot tell."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.known import Known
from app.domain.time import HOUR, MINUTE
from app.methods.jacobi.levels import Examples
from app.methods.jacobi.volatility import resolves_ramps
from app.solar.envelope import Envelope

_SAMPLED_DAYS = 60
_STEPS = MINUTE * np.array([1, 3, 5, 15])


@dataclass(frozen=True)
class ReadingSample:
    """n means over `step`, from days spread over the history."""

    hours: Examples
    rows: Floats  # the level's out-of-bag quantiles in those hours
    step: int
    starts: Ints  # [n]
    hour: Ints  # [n], into `hours`
    scale_kw: Floats
    level: Floats


def sample_readings(
    known: Known, examples: Examples, rows: Floats, envelope: Envelope
) -> ReadingSample | None:
    """None where readings are too coarse to show anything inside the hour."""
    days = np.unique(examples.day[resolves_ramps(examples)])
    if not len(days):
        return None
    chosen = np.isin(examples.day, days[:: max(len(days) // _SAMPLED_DAYS, 1)])
    examples, rows = examples.where(chosen), rows[chosen]
    own_step = np.median(examples.history["covered_seconds"] / examples.history["count"])
    step = int(_STEPS[min(np.searchsorted(_STEPS, own_step), len(_STEPS) - 1)])
    hours = examples.history.times("start")
    by_day = np.split(hours, np.flatnonzero(np.diff(examples.day)) + 1)
    means = [_means(known, int(day[0]), int(day[-1]) + HOUR, step) for day in by_day]
    starts, power = (np.concatenate(part) for part in zip(*means, strict=True))
    hour = np.maximum(np.searchsorted(hours, starts, "right") - 1, 0)
    scale = envelope.at(starts + step // 2)
    kept = (starts < hours[hour] + HOUR) & (scale > 0)
    level = (power * examples.history["gain"][hour])[kept] / scale[kept]
    return ReadingSample(examples, rows, step, starts[kept], hour[kept], scale[kept], level)


def _means(known: Known, start: int, end: int, step: int) -> tuple[Ints, Floats]:
    readings = known.readings(start, end)
    bins, of_reading = np.unique(readings["start"].to_numpy() // step, return_inverse=True)
    return bins * step, np.bincount(of_reading, readings["power_kw"]) / np.bincount(of_reading)
