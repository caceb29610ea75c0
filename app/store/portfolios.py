"""Portfolios: named lists of plants."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import Connection, Row, delete, select, update

from app.domain.errors import NotFoundError
from app.store.bulk import insert
from app.store.schema import portfolios


@dataclass(frozen=True)
class Portfolio:
    id: str
    plant_ids: tuple[str, ...]
    timezone: str

    def is_within(self, only: Collection[str] | None) -> bool:
        """A sum gives away its parts, so a caller must be allowed to see all of them."""
        return only is None or set(only).issuperset(self.plant_ids)


def get(connection: Connection, portfolio_id: str, only: Collection[str] | None) -> Portfolio:
    found = find(connection, portfolio_id)
    if found is None or not found.is_within(only):
        raise NotFoundError(
            f"There is no portfolio {portfolio_id!r}. Create it with PUT /v1/portfolios/{{id}}."
        )
    return found


def find(connection: Connection, portfolio_id: str, *, lock: bool = False) -> Portfolio | None:
    query = select(portfolios).where(portfolios.c.id == portfolio_id)
    row = connection.execute(query.with_for_update() if lock else query).first()
    return None if row is None else _from_row(row)


def page(
    connection: Connection, after: str | None, limit: int, only: Collection[str] | None
) -> list[Portfolio]:
    """In the order of their ids."""
    query = select(portfolios).order_by(portfolios.c.id).limit(limit if only is None else None)
    if after is not None:
        query = query.where(portfolios.c.id > after)
    with connection.execute(query) as rows:
        return list(islice((each for each in map(_from_row, rows) if each.is_within(only)), limit))


def add(connection: Connection, portfolio: Portfolio, now: int) -> bool:
    """False if its id is taken."""
    values = _values(portfolio, now) | {"id": portfolio.id, "created_at": now}
    creation = insert(connection, portfolios).values(values).on_conflict_do_nothing()
    return connection.execute(creation.returning(portfolios.c.id)).first() is not None


def replace(connection: Connection, portfolio: Portfolio, now: int) -> None:
    change = update(portfolios).where(portfolios.c.id == portfolio.id)
    connection.execute(change.values(_values(portfolio, now)))


def remove(connection: Connection, portfolio_id: str, only: Collection[str] | None) -> None:
    find(connection, portfolio_id, lock=True)
    get(connection, portfolio_id, only)
    connection.execute(delete(portfolios).where(portfolios.c.id == portfolio_id))


def _values(portfolio: Portfolio, now: int) -> dict[str, Any]:
    plant_ids = list(portfolio.plant_ids)
    return {"plant_ids": plant_ids, "timezone": portfolio.timezone, "updated_at": now}


def _from_row(row: Row[*tuple[Any, ...]]) -> Portfolio:
    return Portfolio(row.id, tuple(row.plant_ids), row.timezone)
