"""How fresh each plant's data is, for the whole fleet in one query."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, ScalarSelect, Table, select

from app.store.schema import models, plants, readings, weather


@dataclass(frozen=True)
class Freshness:
    plant_id: str
    last_reading_end: int | None
    weather_issued_at: int | None
    weather_last_start: int | None
    model_created_at: int | None


def freshness(connection: Connection, only: Collection[str] | None = None) -> list[Freshness]:
    query = select(
        plants.c.id,
        _of_last_row(readings, readings.c.start + readings.c.seconds),
        plants.c.weather_issued_at,
        _of_last_row(weather, weather.c.start),
        select(models.c.created_at)
        .where(models.c.plant_key == plants.c.key)
        .order_by(models.c.id.desc())
        .limit(1)
        .scalar_subquery(),
    ).order_by(plants.c.id)
    if only is not None:
        query = query.where(plants.c.id.in_(only))
    return [Freshness(*row) for row in connection.execute(query)]


def _of_last_row(table: Table, value: ColumnElement[Any]) -> ScalarSelect[Any]:
    backwards = (column.desc() for column in table.primary_key)
    query = select(value).where(table.c.plant_key == plants.c.key).order_by(*backwards)
    return query.limit(1).scalar_subquery()
