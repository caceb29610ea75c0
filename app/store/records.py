"""A stored plant, as the forecasting methods see it."""

from dataclasses import dataclass

import pandas as pd
from sqlalchemy import Connection

from app.domain.memory import MemoryRecords
from app.domain.plant import Plant
from app.domain.time import EARLIEST, LATEST
from app.store import point_forecasts, readings, weather
from app.store.plants import StoredPlant


@dataclass(frozen=True)
class StoredRecords:
    """`app.domain.known.Records` from one snapshot. It lasts as long as its transaction."""

    connection: Connection
    stored: StoredPlant

    @property
    def plant(self) -> Plant:
        return self.stored.description

    def readings(self, start: int, end: int) -> pd.DataFrame:
        return readings.read(self.connection, self.stored, start, end)

    def hours(self, start: int, end: int) -> pd.DataFrame:
        return readings.read_hours(self.connection, self.stored, start, end)

    def weather(self, start: int, end: int, newest_by: int | None = None) -> pd.DataFrame:
        return weather.read(self.connection, self.stored, start, end, newest_by=newest_by)

    def point_forecasts(self, start: int, end: int) -> pd.DataFrame:
        return point_forecasts.read(self.connection, self.stored, start, end)

    def in_memory(self, start: int = EARLIEST, end: int = LATEST) -> MemoryRecords:
        """A copy for work that reads the same rows often, or that outlasts the transaction."""
        return MemoryRecords(
            self.plant,
            self.readings(start, end),
            self.weather(start, end),
            self.point_forecasts(start, end),
        )
