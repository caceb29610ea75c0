"""How sure a score is. Errors run in spells of weather, so whole weeks are resampled."""

import numpy as np
from pydantic import BaseModel, Field

from app.domain.arrays import Bools, Floats, Ints

_BLOCK_DAYS = 7
_RESAMPLES = 1000
# With fewer blocks than this the resamples hardly differ, and the interval would flatter.
_MIN_BLOCKS = 3


class Estimate(BaseModel):
    """A score with its 95% block-bootstrap interval, which takes three weeks of days."""

    value: float
    low: float | None = Field(None, description="Lower end of the 95% interval.")
    high: float | None = Field(None, description="Upper end of the 95% interval.")


def estimate_ratio(top: Floats | Bools, bottom: Floats, day: Ints) -> Estimate:
    """`sum(top) / sum(bottom)`, by Politis and Romano's circular block bootstrap over days."""
    row = np.unique(day, return_inverse=True)[1]
    tops, bottoms = np.bincount(row, top), np.bincount(row, bottom)
    value, days = float(tops.sum() / bottoms.sum()), len(tops)
    if days < _MIN_BLOCKS * _BLOCK_DAYS:
        return Estimate(value=value)
    # A fixed seed, as the same data must give the same result.
    firsts = np.random.default_rng(0).integers(days, size=(_RESAMPLES, -(-days // _BLOCK_DAYS), 1))
    drawn = (firsts + np.arange(_BLOCK_DAYS)).reshape(_RESAMPLES, -1)[:, :days] % days
    above, below = tops[drawn].sum(axis=1), bottoms[drawn].sum(axis=1)
    low, high = np.quantile(above[below > 0] / below[below > 0], [0.025, 0.975])
    return Estimate(value=value, low=low, high=high)


def estimate_mean(values: Floats | Bools, day: Ints) -> Estimate:
    return estimate_ratio(values, np.ones(len(values)), day)
