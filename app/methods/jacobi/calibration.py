"""Keeps each quantile honest by following its recent hits and misses.

Angelopoulos, Candès and Tibshirani, "Conformal PID control for time series prediction". Each
quantile has two offsets. One moves it along the raw distribution, which mends a long tail. The
other adds to its value, which follows a change of yield even where the distribution is a spike.
Both apply to the raw quantiles, so a correction is never fitted to its own output.
"""

import numpy as np

from app.domain.arrays import Floats, Ints
from app.learning.quantiles import FITTED_LEVELS, FITTED_SCORES, value_at, with_tails
from app.methods.jacobi.levels import HIGHEST_LEVEL

# Here and below, the first row is in normal scores and the second in levels.
NO_OFFSETS = np.zeros((2, len(FITTED_LEVELS)))
# The step for a whole day of misses. In scores it is over the normal density, floored in the tails.
_DENSITY = np.maximum(np.exp(-(FITTED_SCORES**2) / 2) / np.sqrt(2 * np.pi), 0.1)
_STEP = 0.02 / np.stack([_DENSITY, np.ones_like(_DENSITY)])
_DAILY_FORGETTING = np.array([[0.01], [0.03]])
_LARGEST = np.array([[1.2], [0.3]])


def recalibrate(rows: Floats, offsets: Floats, days_since: Floats) -> Floats:
    """Offsets fade over the days since the readings that they were learnt from."""
    if not offsets.any():
        return rows
    kept = (1 - _DAILY_FORGETTING) ** np.maximum(days_since - 1, 0)
    return with_tails(_moved(rows, kept[:, :, None] * offsets[:, None]), HIGHEST_LEVEL)


def follow(offsets: Floats, rows: Floats, level: Floats, weight: Floats, day: Ints) -> Floats:
    """The offsets after some days' hours, with their raw quantile rows and measured levels."""
    firsts = np.flatnonzero(np.diff(day, prepend=-np.inf))
    whole_day = np.add.reduceat(weight, firsts).max()
    for hours in np.split(np.arange(len(day)), firsts[1:]):
        share = weight[hours] / whole_day
        miss = share @ (FITTED_LEVELS - (level[hours, None] < _moved(rows[hours], offsets)))
        offsets = (1 - _DAILY_FORGETTING * share.sum()) * offsets + _STEP * miss
        offsets = np.clip(offsets, -_LARGEST, _LARGEST)
    return offsets


def _moved(rows: Floats, offsets: Floats) -> Floats:
    return np.asarray(value_at(rows, FITTED_SCORES + offsets[0]) + offsets[1])
