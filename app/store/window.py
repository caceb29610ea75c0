"""A plant's rows that start in `[start, end)`, as every series is read and deleted."""

from sqlalchemy import ColumnElement, Connection, Table, and_, bindparam, delete

from app.store.plants import StoredPlant


def in_window(table: Table) -> ColumnElement[bool]:
    """The condition, to be run with the parameters of `window`."""
    return and_(
        table.c.plant_key == bindparam("plant"),
        table.c.start >= bindparam("since"),
        table.c.start < bindparam("until"),
    )


def window(plant: StoredPlant, start: int, end: int) -> dict[str, int]:
    # Drivers do not take numpy's integers for numbers.
    return {"plant": plant.key, "since": int(start), "until": int(end)}


def delete_window(
    connection: Connection,
    table: Table,
    plant: StoredPlant,
    start: int,
    end: int,
    *conditions: ColumnElement[bool],
) -> int:
    statement = delete(table).where(in_window(table), *conditions)
    return connection.execute(statement, window(plant, start, end)).rowcount
