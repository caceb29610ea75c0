"""Other providers' forecasts of a plant's power, with every issue kept."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from app.domain.series import POINT_FORECASTS, empty_frame
from app.store import plants
from app.store.bulk import BATCH_ROWS, columns_of, put_columns
from app.store.plants import StoredPlant
from app.store.schema import point_forecasts
from app.store.window import delete_window, in_window, window

_KEY = ["start", "provider", "issued_at"]
_QUERY = (
    select(*point_forecasts.c[*POINT_FORECASTS])
    .where(in_window(point_forecasts))
    .order_by(*point_forecasts.c[*_KEY])
)


def read(
    connection: Connection, plant: StoredPlant, start: int, end: int, limit: int | None = None
) -> pd.DataFrame:
    """`POINT_FORECASTS` rows by start, provider and issue."""
    query = _QUERY if limit is None else _QUERY.limit(limit)
    frames = []
    with connection.execute(query, window(plant, start, end)) as result:
        while batch := result.cursor.fetchmany(BATCH_ROWS):
            columns = zip(POINT_FORECASTS.items(), zip(*batch, strict=True), strict=True)
            frames.append(
                pd.DataFrame({name: np.array(values, dtype) for (name, dtype), values in columns})
            )
    return pd.concat(frames, ignore_index=True) if frames else empty_frame(POINT_FORECASTS)


def put(connection: Connection, plant: StoredPlant, rows: pd.DataFrame) -> None:
    """Store `POINT_FORECASTS` rows, overwriting those of the same start, provider and issue."""
    plants.touch(connection, plant, learnable=True)
    rows = rows[list(POINT_FORECASTS)].drop_duplicates(_KEY, keep="last")
    put_columns(connection, point_forecasts, columns_of(rows, plant.key))


def remove(
    connection: Connection, plant: StoredPlant, start: int, end: int, provider: str | None = None
) -> int:
    """Delete the rows that start in `[start, end)`, of one provider or of all, and count them."""
    plants.touch(connection, plant, learnable=True)
    conditions = [] if provider is None else [point_forecasts.c.provider == provider]
    return delete_window(connection, point_forecasts, plant, start, end, *conditions)
