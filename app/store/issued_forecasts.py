"""Live forecasts as they were issued, kept so that they can be scored later."""

from collections.abc import Mapping

import numpy as np
from sqlalchemy import ColumnElement, Connection, delete, select

from app.store.arrays import pack_arrays, unpack_arrays
from app.store.bulk import insert
from app.store.plants import StoredPlant
from app.store.schema import issued_forecasts as issued


def any_since(connection: Connection, plant: StoredPlant, method: str, since: int) -> bool:
    query = select(issued.c.as_of).where(_of(plant, method), issued.c.as_of >= since)
    return connection.scalar(query.limit(1)) is not None


def add(
    connection: Connection,
    plant: StoredPlant,
    method: str,
    as_of: int,
    window: tuple[int, int],
    arrays: Mapping[str, np.ndarray],
) -> None:
    """What was issued is never rewritten."""
    key = {"plant_key": plant.key, "method": method, "as_of": as_of}
    row = insert(connection, issued).values(
        **key, start=window[0], end=window[1], arrays=pack_arrays(arrays)
    )
    connection.execute(row.on_conflict_do_nothing())


def read(
    connection: Connection, plant: StoredPlant, method: str, start: int, end: int
) -> list[tuple[int, dict[str, np.ndarray]]]:
    """The `as_of` and arrays of each forecast that reaches into `[start, end)`, oldest first."""
    query = (
        select(issued.c.as_of, issued.c.arrays)
        .where(_of(plant, method), issued.c.end > start, issued.c.start < end)
        .order_by(issued.c.as_of)
    )
    return [(row.as_of, unpack_arrays(row.arrays)) for row in connection.execute(query)]


def remove_ended(connection: Connection, plant: StoredPlant, before: int) -> None:
    connection.execute(delete(issued).where(issued.c.plant_key == plant.key, issued.c.end < before))


def _of(plant: StoredPlant, method: str) -> ColumnElement[bool]:
    return (issued.c.plant_key == plant.key) & (issued.c.method == method)
