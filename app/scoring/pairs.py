"""Forecasts laid beside what was then measured."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from app.domain.arrays import Bools, Floats, Ints
from app.domain.plant import Plant
from app.domain.time import DAY, wall_clock
from app.scoring.bootstrap import Estimate, estimate_mean
from app.scoring.quantiles import inside, pinball
from app.scoring.truth import Meter, daylight

# The quantiles that are scored unless others are asked for: 0.05, 0.1 ... 0.95.
LEVELS = np.arange(1, 20) / 20


@dataclass(frozen=True)
class Pairs:
    """One row for each issue and interval. Values are kW, or kWh where the rows are days."""

    levels: Floats
    issued_at: Ints
    start: Ints
    end: Ints
    clock: Ints  # the start on the plant's wall clock
    measured: Floats  # NaN where it is missing
    daylight: Bools
    quantiles: Floats  # [n, levels]

    @classmethod
    def of_power(
        cls, plant: Plant, meter: Meter, issued_at: int, edges: Ints, levels: Floats, kw: Floats
    ) -> Self:
        start, end = edges[:-1], edges[1:]
        issued, clock = np.full(len(start), issued_at), wall_clock(start, plant.timezone)
        measured, lit = meter.mean_kw(start, end), daylight(plant, start, end)
        return cls(levels, issued, start, end, clock, measured, lit, kw)

    @classmethod
    def of_energy(
        cls, plant: Plant, meter: Meter, issued_at: int, edges: Ints, levels: Floats, kwh: Floats
    ) -> Self:
        """`edges` are midnights."""
        days = cls.of_power(plant, meter, issued_at, edges, levels, kwh)
        whole = np.ones(len(kwh), dtype=bool)
        return replace(days, measured=meter.daily_kwh(plant, edges), daylight=whole)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = ([getattr(part, column.name) for part in parts] for column in fields(cls)[1:])
        return cls(parts[0].levels, *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.start)

    def where(self, rows: Bools) -> Self:
        return type(self)(self.levels, *(getattr(self, f.name)[rows] for f in fields(self)[1:]))

    @property
    def day(self) -> Ints:
        return self.clock // DAY

    @property
    def is_scored(self) -> Bools:
        return np.asarray(self.daylight & ~np.isnan(self.measured))

    def scored(self) -> Self:
        return self.where(self.is_scored)

    def quantile(self, level: float) -> Floats:
        (column,) = np.flatnonzero(np.isclose(self.levels, level))
        return self.quantiles[:, column]

    def loss(self) -> Floats:
        """Each row's pinball loss, as a mean over the levels."""
        return np.asarray(pinball(self.measured, self.quantiles, self.levels).mean(axis=1))

    def in_band(self) -> Bools:
        """Whether the 90% band held each measurement."""
        return inside(self.measured, self.quantile(0.05), self.quantile(0.95))

    def coverage(self) -> Estimate:
        """The share of the scored rows that the 90% band held."""
        scored = self.scored()
        return estimate_mean(scored.in_band(), scored.day)
