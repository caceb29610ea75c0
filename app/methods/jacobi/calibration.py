"""Keeps each quantile honest by following its recent hits and misses.

Angelopoulos, Candès and Tibshirani, "Conformal PID control for time series prediction". The
offsets always apply to the raw quantiles, so they never feed on their own output.
"""

import numpy as np

from app.domain.arrays import Floats, Ints
from app.learning.quantiles import FITTED, FITTED_LEVELS, with_tails
from app.methods.jacobi.levels import HIGHEST_LEVEL

NO_OFFSETS = np.zeros(len(FITTED_LEVELS))
# The change of level for a whole day of misses, and the share of an offset that a day forgets.
_RATE = 0.03
_FORGETTING = 0.03
_LARGEST_OFFSET = 0.3


def recalibrate(rows: Floats, offsets: Floats, days_since: Floats) -> Floats:
    """Offsets fade over the days since the readings that they were learnt from."""
    if not offsets.any():
        return rows
    kept = (1 - _FORGETTING) ** np.maximum(days_since - 1, 0)
    return with_tails(rows[:, FITTED] + kept[:, None] * offsets, HIGHEST_LEVEL)


def follow(offsets: Floats, rows: Floats, level: Floats, weight: Floats, day: Ints) -> Floats:
    """The offsets after some days' hours, with their raw quantile rows and measured levels."""
    firsts = np.flatnonzero(np.diff(day, prepend=-np.inf))
    whole_day = np.add.reduceat(weight, firsts).max()
    for hours in np.split(np.arange(len(day)), firsts[1:]):
        share = weight[hours] / whole_day
        below = level[hours, None] < rows[hours, FITTED] + offsets
        offsets = (1 - _FORGETTING * share.sum()) * offsets + _RATE * share @ (
            FITTED_LEVELS - below
        )
    return np.clip(offsets, -_LARGEST_OFFSET, _LARGEST_OFFSET)
