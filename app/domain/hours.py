"""Hourly summaries of readings, so that training reads hours and not millions of samples.

A summary depends on its own readings alone: not on the plant's description, which can change, and
not on later hours, which would leak into a replay of the past.
"""

import numpy as np
import pandas as pd

from app.domain.arrays import Floats
from app.domain.series import HOURS, empty_frame, readings_frame
from app.domain.time import HOUR


def summarise_hours(readings: pd.DataFrame) -> pd.DataFrame:
    """One `HOURS` row for each UTC hour in which a reading starts."""
    if readings.empty:
        return empty_frame(HOURS)
    start, seconds = readings["start"].to_numpy(), readings["seconds"].to_numpy()
    power = readings["power_kw"].to_numpy()
    hour = start // HOUR * HOUR
    opens_hour = np.r_[True, hour[1:] != hour[:-1]]
    firsts, row = np.flatnonzero(opens_hour), np.cumsum(opens_hour) - 1

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, firsts)

    count, covered = np.diff(np.r_[firsts, len(start)]), total(seconds)
    mean = total(power * seconds) / covered
    offset = start - hour - (total(start - hour) / count)[row]
    slope = total(offset * power) / np.maximum(total(offset**2), 1.0)
    residual = power - mean[row] - slope[row] * offset

    follows = ~opens_hour & np.r_[False, start[1:] == (start + seconds)[:-1]]
    change = np.where(follows, np.diff(power, prepend=0.0), 0.0)
    changes = total(follows.astype(np.float64))
    ramp_squares = total(change**2) - total(change) ** 2 / np.maximum(changes, 1)

    summary = {
        "start": hour[firsts],
        "first_start": start[firsts],
        "last_end": np.maximum.reduceat(start + seconds, firsts),
        "covered_seconds": covered,
        "count": count,
        "mean_kw": mean,
        "min_kw": np.minimum.reduceat(power, firsts),
        "max_kw": np.maximum.reduceat(power, firsts),
        "spread_kw": _deviation(total(residual**2), count - 2),
        "ramp_kw": _deviation(ramp_squares, changes - 1),
        "repeated_seconds": total(seconds * (follows & (change == 0) & (power != 0))),
        "curtailed": np.logical_or.reduceat(readings["curtailed"].to_numpy(), firsts),
        "capacity_kw": np.fmax.reduceat(readings["capacity_kw"].to_numpy(), firsts),
    }
    return pd.DataFrame(summary).astype(HOURS)


def as_readings(hours: pd.DataFrame) -> pd.DataFrame:
    """One reading for each summary, for hourly work that has no use for the many rows behind it."""
    rows = readings_frame(hours["first_start"], hours["covered_seconds"], hours["mean_kw"])
    return rows.assign(curtailed=hours["curtailed"])


def _deviation(squares: Floats, freedom: Floats) -> Floats:
    return np.where(freedom > 0, np.sqrt(np.maximum(squares, 0) / np.maximum(freedom, 1)), np.nan)
