"""How fresh each plant's data is, for the whole fleet in one query."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, select

from app.store.schema import models, plants, readings


@dataclass(frozen=True)
class Freshness:
    plant_id: str
    last_reading_end: int | None
    weather_issued_at: int | None
    model_created_at: int | None


def freshness(connection: Connection, only: Collection[str] | None = None) -> list[Freshness]:
    last_end = (
        select(readings.c.start + readings.c.seconds)
        .where(readings.c.plant_key == plants.c.key)
        .order_by(readings.c.start.desc())
    )
    last_model = (
        select(models.c.created_at)
        .where(models.c.plant_key == plants.c.key)
        .order_by(models.c.id.desc())
    )
    query = select(
        plants.c.id,
        last_end.limit(1).scalar_subquery(),
        plants.c.weather_issued_at,
        last_model.limit(1).scalar_subquery(),
    ).order_by(plants.c.id)
    if only is not None:
        query = query.where(plants.c.id.in_(only))
    return [Freshness(*row) for row in connection.execute(query)]
