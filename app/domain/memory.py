"""A plant's records held in memory, for backtests and for files."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from app.domain import series
from app.domain.hours import summarise_hours
from app.domain.plant import Plant


@dataclass(frozen=True, eq=False)
class MemoryRecords:
    plant: Plant
    all_readings: pd.DataFrame = field(default_factory=partial(series.empty_frame, series.READINGS))
    all_weather: pd.DataFrame = field(default_factory=partial(series.empty_frame, series.WEATHER))
    all_point_forecasts: pd.DataFrame = field(
        default_factory=partial(series.empty_frame, series.POINT_FORECASTS)
    )

    @cached_property
    def all_hours(self) -> pd.DataFrame:
        return summarise_hours(self.all_readings)

    def readings(self, start: int, end: int) -> pd.DataFrame:
        return _between(self.all_readings, start, end)

    def hours(self, start: int, end: int) -> pd.DataFrame:
        return _between(self.all_hours, start, end)

    def weather(self, start: int, end: int, newest_by: int | None = None) -> pd.DataFrame:
        return _between(self.all_weather, start, end)

    def point_forecasts(self, start: int, end: int) -> pd.DataFrame:
        return _between(self.all_point_forecasts, start, end)


def _between(rows: pd.DataFrame, start: int, end: int) -> pd.DataFrame:
    first, last = np.searchsorted(rows["start"].to_numpy(), [start, end])
    return rows.iloc[first:last].reset_index(drop=True)
