"""Moves whole columns between numpy and the database, without an object for each row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.internals import create_dataframe_from_blocks
from sqlalchemy import Connection, Executable, Table
from sqlalchemy.dialects import postgresql, sqlite

from app.domain.arrays import Floats

# Python's own objects are ten times the size of numpy's, so only this many rows are ever such.
BATCH_ROWS = 20_000
# Below this, PostgreSQL's temporary table costs more than COPY saves.
COPY_FROM_ROWS = 500

Columns = Mapping[str, np.ndarray]
Batch = list[tuple[Any, ...]]


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def insert(connection: Connection, table: Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that has `on_conflict_do_update` and `on_conflict_do_nothing`."""
    return sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)


def put_row(connection: Connection, table: Table, **values: Any) -> None:
    """Insert one row, or overwrite the given columns of the row that has its primary key."""
    statement = insert(connection, table).values(values)
    connection.execute(
        statement.on_conflict_do_update(
            index_elements=list(table.primary_key),
            set_={name: statement.excluded[name] for name in values},
        )
    )


def put_columns(
    connection: Connection,
    table: Table,
    columns: Columns,
    merges: Mapping[str, str] | None = None,
) -> None:
    """Insert rows with distinct keys, overwriting those that exist. NaN is stored as NULL.

    `merges` holds, for a column that is not simply overwritten, SQL in `{old}` and `{new}`.
    """
    quote = connection.dialect.identifier_preparer.quote
    keys = [column.name for column in table.primary_key]
    names = ", ".join(map(quote, columns))
    updates = ", ".join(
        f"{quote(name)} = "
        + (merges or {})
        .get(name, "{new}")
        .format(old=f"{table.name}.{quote(name)}", new=f"excluded.{quote(name)}")
        for name in columns
        if name not in keys
    )
    into = f"INSERT INTO {table.name} ({names})"
    conflict = f"ON CONFLICT ({', '.join(map(quote, keys))}) DO UPDATE SET {updates}"

    batches = _batches(columns, _for_sqlite if is_sqlite(connection) else _for_postgres)
    if is_sqlite(connection) or _length(columns) < COPY_FROM_ROWS:
        marks = ", ".join(["?" if is_sqlite(connection) else "%s"] * len(columns))
        for batch in batches:
            connection.exec_driver_sql(f"{into} VALUES ({marks}) {conflict}", batch)
        return
    # COPY cannot overwrite, so it fills a temporary table.
    staging = f"staged_{table.name}"
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE {staging} (LIKE {table.name})")
    append_rows(connection, staging, list(columns), batches)
    connection.exec_driver_sql(f"{into} SELECT {names} FROM {staging} {conflict}")
    connection.exec_driver_sql(f"DROP TABLE {staging}")


def append_rows(
    connection: Connection, table_name: str, names: Sequence[str], batches: Iterable[Batch]
) -> None:
    """Insert new rows, of values that the driver takes as they are."""
    target = f"{table_name} ({', '.join(map(connection.dialect.identifier_preparer.quote, names))})"
    if is_sqlite(connection):
        marks = ", ".join("?" * len(names))
        for batch in batches:
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES ({marks})", batch)
        return
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in chain.from_iterable(batches):
            copy.write_row(row)


def columns_of(rows: pd.DataFrame, plant_key: int) -> dict[str, np.ndarray]:
    owner = np.broadcast_to(plant_key, len(rows))
    return {"plant_key": owner, **{name: rows[name].to_numpy() for name in rows.columns}}


def fetch_numbers(
    connection: Connection, query: Executable, parameters: Mapping[str, Any]
) -> Floats:
    """A query's result as `[columns, rows]`, with NaN for NULL. Times fit a float exactly."""
    with connection.execute(query, parameters) as result:
        blocks = [np.empty((0, len(result.keys())))]
        while batch := result.cursor.fetchmany(BATCH_ROWS):
            blocks.append(np.array(batch, dtype=np.float64))
    return np.concatenate(blocks).T


def frame_of(numbers: Sequence[Floats] | Floats, dtypes: Mapping[str, str]) -> pd.DataFrame:
    """Built from one block for each dtype, which is quicker than column by column."""
    names, blocks = _layout(tuple(dtypes.items()))
    values = [(np.array([numbers[at] for at in places], dtype), places) for dtype, places in blocks]
    return create_dataframe_from_blocks(values, pd.RangeIndex(len(numbers[0])), names.copy())


@lru_cache(maxsize=256)
def _layout(dtypes: tuple[tuple[str, str], ...]) -> tuple[pd.Index, list[tuple[str, np.ndarray]]]:
    names, kinds = np.array(dtypes).T
    blocks = [(kind, np.flatnonzero(kinds == kind)) for kind in sorted(set(kinds.tolist()))]
    return pd.Index(names.tolist()), blocks


def _length(columns: Columns) -> int:
    return len(next(iter(columns.values())))


def _batches(columns: Columns, prepare: Callable[[np.ndarray], np.ndarray]) -> Iterator[Batch]:
    for first in range(0, _length(columns), BATCH_ROWS):
        parts = (prepare(values[first : first + BATCH_ROWS]) for values in columns.values())
        yield list(zip(*(part.tolist() for part in parts), strict=True))


def _for_sqlite(values: np.ndarray) -> np.ndarray:
    """The driver binds numbers much faster than None or bool, and SQLite takes NaN for NULL."""
    return values.astype(np.int8) if values.dtype.kind == "b" else values


def _for_postgres(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        values = values.astype(object)
        values[missing] = None
    return values
