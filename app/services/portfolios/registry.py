"""Creates, lists and deletes portfolios. `only` holds the plants that the caller may see."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection

from app.domain.errors import InvalidInputError, Notice
from app.services.context import Context
from app.store import plants, portfolios
from app.store.portfolios import Portfolio

MAX_PLANTS = 2_000
_NAMED = 3


def put(
    context: Context,
    portfolio_id: str,
    plant_ids: Sequence[str],
    timezone: str | None,
    only: Collection[str] | None,
) -> tuple[dict[str, Any], bool]:
    """Its description, and whether it is new."""
    with context.database.writing() as connection:
        allowed = set(plant_ids) if only is None else set(plant_ids).intersection(only)
        found = {plant.id: plant for plant in plants.page(connection, only=allowed)}
        if unknown := [each for each in plant_ids if each not in found]:
            raise InvalidInputError(
                f"`plants` names what is no plant: {name_some(unknown)}. Create each with "
                "PUT /v1/plants/{id} first."
            )
        timezone = timezone or found[plant_ids[0]].description.timezone
        portfolio = Portfolio(portfolio_id, tuple(plant_ids), timezone)
        is_new = _store(connection, portfolio, only, context.now())
        return _describe(connection, portfolio), is_new


def _store(
    connection: Connection, portfolio: Portfolio, only: Collection[str] | None, now: int
) -> bool:
    # Going round again means that another request created it in between.
    while (old := portfolios.find(connection, portfolio.id, lock=True)) is None:
        if portfolios.add(connection, portfolio, now):
            return True
    if not old.is_within(only):
        raise InvalidInputError(f"This key cannot use the id {portfolio.id!r}. Choose another.")
    portfolios.replace(connection, portfolio, now)
    return False


def get(context: Context, portfolio_id: str, only: Collection[str] | None) -> dict[str, Any]:
    with context.database.reading() as connection:
        return _describe(connection, portfolios.get(connection, portfolio_id, only))


def page(
    context: Context, after: str | None, limit: int, only: Collection[str] | None
) -> list[dict[str, Any]]:
    with context.database.reading() as connection:
        found = portfolios.page(connection, after, limit, only)
        return [_describe(connection, portfolio) for portfolio in found]


def remove(context: Context, portfolio_id: str, only: Collection[str] | None) -> None:
    with context.database.writing() as connection:
        portfolios.remove(connection, portfolio_id, only)


def deleted_plants(portfolio: Portfolio, present: Collection[str]) -> list[Notice]:
    if not (gone := [each for each in portfolio.plant_ids if each not in present]):
        return []
    message = (
        f"The portfolio has no forecast, as it holds deleted plants: {name_some(gone)}. Create "
        "them again, or PUT the portfolio without them."
    )
    return [Notice("plant_deleted", message)]


def name_some(plant_ids: Sequence[str]) -> str:
    named = ", ".join(map(repr, plant_ids[:_NAMED]))
    return named if len(plant_ids) <= _NAMED else f"{named} and {len(plant_ids) - _NAMED} more"


def _describe(connection: Connection, portfolio: Portfolio) -> dict[str, Any]:
    present = {plant.id for plant in plants.page(connection, only=portfolio.plant_ids)}
    return {
        "id": portfolio.id,
        "plants": portfolio.plant_ids,
        "timezone": portfolio.timezone,
        "warnings": deleted_plants(portfolio, present),
    }
