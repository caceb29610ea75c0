"""Finished backtests: each one's result and its report."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from app.domain.errors import NotFoundError
from app.store.plants import StoredPlant
from app.store.schema import backtests

KEPT_PER_PLANT = 20

_NEWEST_FIRST = (backtests.c.created_at.desc(), backtests.c.id.desc())


def add(
    connection: Connection,
    plant: StoredPlant,
    backtest_id: str,
    result: dict[str, Any],
    html: str,
    now: int,
) -> None:
    """Stores a backtest in place of the plant's oldest, once it has too many."""
    own = backtests.c.plant_key == plant.key
    surplus = select(backtests.c.id).where(own).order_by(*_NEWEST_FIRST).offset(KEPT_PER_PLANT - 1)
    connection.execute(delete(backtests).where(backtests.c.id.in_(surplus)))
    row = {"id": backtest_id, "plant_key": plant.key, "created_at": now}
    connection.execute(insert(backtests).values(**row, report=result, html=html))


def results(connection: Connection, plant: StoredPlant) -> list[dict[str, Any]]:
    query = select(backtests.c.report).where(backtests.c.plant_key == plant.key)
    return list(connection.scalars(query.order_by(*_NEWEST_FIRST)))


def result(connection: Connection, plant: StoredPlant, backtest_id: str) -> dict[str, Any]:
    return dict(_one(connection, plant, backtest_id, backtests.c.report))


def html(connection: Connection, plant: StoredPlant, backtest_id: str) -> str:
    return str(_one(connection, plant, backtest_id, backtests.c.html))


def _one(
    connection: Connection, plant: StoredPlant, backtest_id: str, column: ColumnElement[Any]
) -> Any:
    query = select(column).where(backtests.c.plant_key == plant.key, backtests.c.id == backtest_id)
    if (found := connection.scalar(query)) is None:
        raise NotFoundError(
            f"Plant {plant.id!r} has no backtest {backtest_id!r}. Its newest {KEPT_PER_PLANT} are "
            f"kept; list them with GET /v1/plants/{plant.id}/backtests."
        )
    return found
