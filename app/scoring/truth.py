"""What forecasts are scored against. These rules look at no forecast.

An interval is scored if it is in daylight and readings cover it. Readings that the user marked as
curtailed are no measure of available power, and count as missing. Every other fault stays in.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from app.domain.arrays import Bools, Floats, Ints
from app.domain.plant import Plant
from app.domain.time import HOUR, MINUTE
from app.solar.sun import sun_position

# Below this the output is next to nothing, and any band would hold it.
DAYLIGHT_DEGREES = 5.0
# One lost reading in twelve leaves an hour's mean good enough to score.
_MIN_COVERED = 0.9
# The same for a day's energy, where a gap is filled with the mean of the rest.
_MIN_DAY_COVERED = 0.98
_DAY_RESOLUTION = 5 * MINUTE


def daylight(plant: Plant, starts: Ints, ends: Ints) -> Bools:
    """Whether the sun is high enough at each interval's middle. A wind plant has no night."""
    if plant.kind == "wind":
        return np.ones(len(starts), dtype=bool)
    return np.asarray(sun_position(plant, (starts + ends) / 2).elevation > DAYLIGHT_DEGREES)


@dataclass(frozen=True)
class Meter:
    """Readings as running totals, which give the mean over any interval."""

    instants: Floats
    kilojoules: Floats
    covered_seconds: Floats

    @classmethod
    def of(cls, readings: pd.DataFrame) -> Self:
        free = ~readings["curtailed"].to_numpy()
        start, seconds = readings["start"].to_numpy()[free], readings["seconds"].to_numpy()[free]
        if not len(start):
            return cls(np.zeros(1), np.zeros(1), np.zeros(1))
        seconds = np.minimum(seconds, np.r_[np.diff(start), seconds[-1]])
        # An inverter's own consumption is no part of the available power that is forecast.
        power = np.maximum(readings["power_kw"].to_numpy()[free], 0)

        def at_both_ends(amounts: Floats) -> Floats:
            return np.repeat(np.r_[0.0, np.cumsum(amounts)], 2)[1:-1]

        instants = np.column_stack([start, start + seconds]).ravel().astype(float)
        return cls(instants, at_both_ends(power * seconds), at_both_ends(seconds))

    def mean_kw(self, starts: Ints, ends: Ints) -> Floats:
        """Mean power in each interval; NaN where too little of it was measured."""
        energy, covered = self._totals(starts, ends)
        enough = covered >= _MIN_COVERED * (ends - starts)
        return np.where(enough, energy / np.maximum(covered, 1), np.nan)

    def daily_kwh(self, plant: Plant, midnights: Ints) -> Floats:
        """Each day's energy; NaN if its daylight has gaps. Many loggers sleep through the night."""
        energy_kwh = np.full(len(midnights) - 1, np.nan)
        for day in range(len(energy_kwh)):
            starts = np.arange(midnights[day], midnights[day + 1], _DAY_RESOLUTION)
            energy, covered = self._totals(starts, starts + _DAY_RESOLUTION)
            lit = daylight(plant, starts, starts + _DAY_RESOLUTION)
            share = covered[lit].mean() / _DAY_RESOLUTION if lit.any() else 0.0
            if share >= _MIN_DAY_COVERED:
                energy_kwh[day] = (energy[lit].sum() / share + energy[~lit].sum()) / HOUR
        return energy_kwh

    def _totals(self, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
        def gained(total: Floats) -> Floats:
            at_end, at_start = np.interp([ends, starts], self.instants, total)
            return np.asarray(at_end - at_start)

        return gained(self.kilojoules), gained(self.covered_seconds)
