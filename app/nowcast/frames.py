"""Frames as they arrive, and the even, gapless series that the models need."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d
from scipy.spatial.distance import cdist

from app.domain.arrays import Bools, Floats, Ints

# How far back a nowcast looks, and how long a value must stand still to count as stuck.
MEMORY_SECONDS = 120
_FEWEST_MEMORY_STEPS = 6
# Diffuse light leaves about a tenth under the darkest cloud, so a unit below this is off.
_DEAD_SHARE = 0.02
_GLITCH_RATIO = 20  # twice what the sun gives over the darkest cloud
# A still value is suspect only while the median unit swings by this share of its own.
_MOVING_SHARE = 0.05
# A longer run of missing frames is a gap, and is not bridged.
_BRIDGED_STEPS = 5


@dataclass(frozen=True)
class Frames:
    times: Ints  # rising
    values: Floats  # [times, units], NaN where missing

    def __len__(self) -> int:
        return len(self.times)

    def between(self, after: int, until: int) -> "Frames":
        rows = slice(*np.searchsorted(self.times, [after, until], "right"))
        return Frames(self.times[rows], self.values[rows])

    def without_glitches(self) -> "Frames":
        """A value far beyond its unit's and its frame's usual ones, such as 65535, is missing."""
        size = np.abs(self.values)
        producing = _producing(size)
        suspect = (size > _GLITCH_RATIO * producing) & (producing > 0)
        if not suspect.any():
            return self
        units = suspect.any(axis=0)
        suspect[:, units] &= size[:, units] > _GLITCH_RATIO * np.nanmedian(size[:, units], axis=0)
        return Frames(self.times, np.where(suspect, np.nan, self.values))

    def step(self) -> int:
        """The usual spacing, in seconds."""
        return round(float(np.median(np.diff(self.times)))) if len(self) > 1 else 1

    def evenly(self, step: int, count: int | None = None) -> "Frames":
        """At `count` even instants that end at the last frame."""
        count = count or int(self.times[-1] - self.times[0]) // step + 1
        return self.at(self.times[-1] - step * np.arange(count)[::-1], step)

    def at(self, times: Ints, step: int) -> "Frames":
        """Interpolated to `times`, none of them after the last frame; NaN in gaps."""
        after = np.searchsorted(self.times, times)
        values = self.values[after].astype(np.float64)
        absent = np.flatnonzero(self.times[after] != times)
        later = after[absent]
        gap = self.times[later] - self.times[later - 1]
        share = ((self.times[later] - times[absent]) / np.maximum(gap, 1))[:, None]
        values[absent] += share * (self.values[later - 1] - values[absent])
        values[absent[(later == 0) | (gap > (_BRIDGED_STEPS + 1) * step)]] = np.nan
        return Frames(times, values)


def memory_steps(step: int) -> int:
    return max(MEMORY_SECONDS // step, _FEWEST_MEMORY_STEPS)


def _producing(values: Floats) -> Floats:
    """`[frames, 1]`: what the upper tenth of the units give, so that most of them may be off."""
    ranked = np.sort(np.nan_to_num(values), axis=1)
    return np.maximum(ranked[:, [round(0.9 * (values.shape[1] - 1))]], 0)


def dead(values: Floats) -> Bools:
    """Which values are nothing, or next to nothing beside the other units."""
    return np.asarray(values <= _DEAD_SHARE * _producing(values))


def stuck(values: Floats, span: int) -> Bools:
    """Which values lie in `span` equal ones while most of the plant moves."""
    missing = np.isnan(values)
    trailing = {"size": span, "axis": 0, "origin": (span - 1) // 2, "mode": "constant"}
    high = maximum_filter1d(np.where(missing, -np.inf, values), cval=np.inf, **trailing)
    low = minimum_filter1d(np.where(missing, np.inf, values), cval=-np.inf, **trailing)
    moving = high - low > _MOVING_SHARE * np.abs(high)
    most_move = 2 * moving.sum(axis=1) > (high >= low).sum(axis=1)
    seen = np.cumsum(~missing, axis=0)
    seen[span:] -= seen[:-span].copy()
    ends = (high == low) & (2 * seen > span) & most_move[:, None]
    return np.asarray(maximum_filter1d(ends[::-1], **trailing)[::-1] & ~missing)


def nearness(positions: Floats) -> Floats:
    """Weights `[units, units]` that fall so fast that the nearest working units decide."""
    return np.asarray((1 + cdist(positions, positions, "sqeuclidean")) ** -2)


def filled(values: Floats, weights: Floats) -> Floats:
    """Missing values taken from the units nearby, and empty frames from the next one."""
    present = ~np.isnan(values)
    rows = np.flatnonzero(present.any(axis=1) & ~present.all(axis=1))
    whole = values.copy()
    nearby = (np.nan_to_num(values[rows]) @ weights) / (present[rows] @ weights)
    whole[rows] = np.where(present[rows], values[rows], nearby)
    valued = np.flatnonzero(present.any(axis=1))
    following = np.searchsorted(valued, np.arange(len(values)))
    return whole[valued[np.minimum(following, len(valued) - 1)]]
