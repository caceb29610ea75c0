"""Keeps each quantile honest by following its recent hits and misses.

Gibbs and Candès, "Adaptive conformal inference under distribution shift", with the step taken in
normal scores. The offsets always apply to the raw quantiles, so they never feed on themselves.
"""

import numpy as np
from scipy.special import ndtr

from app.domain.arrays import Floats, Ints
from app.learning.quantiles import FITTED_LEVELS, FITTED_SCORES, value_at, with_tails
from app.methods.jacobi.levels import HIGHEST_LEVEL

NO_OFFSETS = np.zeros(len(FITTED_SCORES))
# The share of a day's miss that is corrected, and of the offset that is forgotten each day.
_RATE = 0.03
_FORGETTING = 0.01
_LARGEST_OFFSET = 1.0
# A miss in probability is one in scores over the normal density, floored to keep the tails steady.
_STEP = _RATE / np.maximum(np.exp(-(FITTED_SCORES**2) / 2) / np.sqrt(2 * np.pi), 0.1)
# Hits are counted softly, over this width in scores, so that a near miss teaches too.
_SOFTNESS = 0.15


def recalibrate(rows: Floats, offsets: Floats) -> Floats:
    if not offsets.any():
        return rows
    return with_tails(value_at(rows, FITTED_SCORES + offsets), HIGHEST_LEVEL)


def follow(offsets: Floats, scores: Floats, weight: Floats, day: Ints) -> Floats:
    """The offsets after some days whose hours fell at these scores of the raw quantiles."""
    firsts = np.flatnonzero(np.diff(day, prepend=-np.inf))
    usual_day = np.add.reduceat(weight, firsts).max()
    for hours in np.split(np.arange(len(day)), firsts[1:]):
        below = ndtr((FITTED_SCORES + offsets - scores[hours, None]) / _SOFTNESS)
        miss = weight[hours] @ (FITTED_LEVELS - below) / usual_day
        offsets = (1 - _FORGETTING) * offsets + _STEP * miss
        offsets = np.clip(offsets, -_LARGEST_OFFSET, _LARGEST_OFFSET)
    return offsets
