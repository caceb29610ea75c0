"""Reads back and deletes a plant's stored series."""

from typing import Protocol

import pandas as pd
from sqlalchemy import Connection

from app.domain.time import format_instants
from app.services.context import Context
from app.store.plants import StoredPlant


class Series(Protocol):
    """One of the store's modules `readings`, `weather` and `point_forecasts`."""

    def read(
        self,
        connection: Connection,
        plant: StoredPlant,
        start: int,
        end: int,
        limit: int | None = None,
    ) -> pd.DataFrame: ...

    def remove(self, connection: Connection, plant: StoredPlant, start: int, end: int) -> int: ...


def page(
    context: Context, series: Series, plant: StoredPlant, start: int, end: int, limit: int
) -> tuple[pd.DataFrame, int | None]:
    """Rows in the columns of an upload, and the start of the next page if there is one.

    The issues of one interval stay on one page, even where they are more than `limit`.
    """
    with context.database.reading() as connection:
        rows = series.read(connection, plant, start, end, limit + 1)
        if len(rows) <= limit:
            return _as_uploaded(rows), None
        following = int(rows["start"].iloc[-1])
        rows = rows[rows["start"] < following]
        if rows.empty:
            rows = series.read(connection, plant, following, following + 1)
            following += 1
    return _as_uploaded(rows), following


def remove(context: Context, series: Series, plant: StoredPlant, start: int, end: int) -> int:
    with context.database.writing() as connection:
        return series.remove(connection, plant, start, end)


def _as_uploaded(rows: pd.DataFrame) -> pd.DataFrame:
    times = {"start": format_instants(rows["start"].to_numpy())}
    if "issued_at" in rows:
        issued = rows["issued_at"].dropna()
        texts = format_instants(issued.to_numpy("int64"))
        times["issued_at"] = pd.Series(texts, issued.index, dtype=object)
    return rows.assign(**times).rename(columns={"start": "time", "seconds": "step_seconds"})
