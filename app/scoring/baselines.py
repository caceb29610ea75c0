"""The simple forecasts that skill is measured against. They use no weather."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from app.domain.arrays import Floats, Ints
from app.domain.known import Known
from app.domain.plant import Plant
from app.domain.time import DAY, MINUTE, step_edges
from app.scoring.truth import Meter
from app.solar.sun import sun_position

_HISTORY = 730 * DAY
# Enough to place a 5% quantile, and few enough to stay within a few degrees of the sun's position.
_NEIGHBOURS = 60
# Intervals closer together than this would fill the neighbourhood with a few days' weather.
_SPACING = 15 * MINUTE
_PERSISTENCE_DAYS = 7


@dataclass(frozen=True)
class Climatology:
    """The quantiles of the plant's own past intervals in which the sun stood nearest."""

    plant: Plant
    positions: KDTree
    power_kw: Floats

    @classmethod
    def fit(cls, known: Known, step: int) -> Self:
        plant, since = known.plant, known.as_of - _HISTORY
        readings = known.readings(since)
        first = int(readings["start"].iloc[0]) if len(readings) else known.as_of - step
        starts = step_edges(first, known.as_of, step, plant.timezone)[:: max(_SPACING // step, 1)]
        power = Meter.of(readings).mean_kw(starts, starts + step)
        measured = ~np.isnan(power)
        return cls(plant, KDTree(_sun_vectors(plant, starts[measured] + step / 2)), power[measured])

    def quantiles_kw(self, starts: Ints, ends: Ints, levels: Floats) -> Floats:
        """`[n, levels]`; all NaN while the history is too short."""
        if len(self.power_kw) < _NEIGHBOURS:
            return np.full((len(starts), len(levels)), np.nan)
        _, nearest = self.positions.query(
            _sun_vectors(self.plant, (starts + ends) / 2), _NEIGHBOURS
        )
        return np.asarray(np.quantile(self.power_kw[nearest], levels, axis=1).T)


def persistence_kw(known: Known, starts: Ints, ends: Ints) -> Floats:
    """The same interval on the latest day that has it; NaN if a week has none."""
    meter = Meter.of(known.readings(known.as_of - (_PERSISTENCE_DAYS + 1) * DAY))
    latest = np.maximum(-((known.as_of - ends) // DAY), 1)
    back = (latest + np.arange(_PERSISTENCE_DAYS)[:, None]) * DAY
    candidates = meter.mean_kw(starts - back, ends - back)
    return np.asarray(candidates[np.argmax(~np.isnan(candidates), axis=0), np.arange(len(starts))])


def _sun_vectors(plant: Plant, instants: Floats) -> Floats:
    sun = sun_position(plant, instants)
    return np.column_stack([sun.east, sun.north, sun.cos_zenith])
