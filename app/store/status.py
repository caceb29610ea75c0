"""What an operator asks of many plants at once. Each figure is one look-up in an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, ScalarSelect, Table, func, select

from app.domain.time import DAY, HOUR
from app.store.arrays import unpack_arrays
from app.store.plants import StoredPlant
from app.store.schema import (
    issued_forecasts,
    jobs,
    models,
    plants,
    readings,
    weather,
    weather_fetches,
)


@dataclass(frozen=True)
class Vitals:
    last_reading_end: int | None
    last_weather_end: int | None
    weather_issued_at: int | None
    fetch_error: str | None
    model_method: str | None
    model_created_at: int | None
    # Of the last training job that ended.
    training_error: str | None
    training_finished_at: int | None
    last_forecast_at: int | None


def vitals(connection: Connection, of: Sequence[StoredPlant]) -> dict[int, Vitals]:
    """By each plant's `key`."""
    training = jobs.c.kind == "train", jobs.c.finished_at.is_not(None)
    query = select(
        plants.c.key,
        _last(readings, "start", readings.c.start + readings.c.seconds),
        _last(weather, "start", weather.c.start + HOUR),
        plants.c.weather_issued_at,
        _last(weather_fetches, "plant_key", weather_fetches.c.last_error),
        _last(models, "id", models.c.method),
        _last(models, "id", models.c.created_at),
        _last(jobs, "number", jobs.c.error, *training),
        _last(jobs, "number", jobs.c.finished_at, *training),
        _last(issued_forecasts, "as_of", issued_forecasts.c.as_of),
    ).where(plants.c.key.in_([plant.key for plant in of]))
    return {row[0]: Vitals(*row[1:]) for row in connection.execute(query)}


def daily_forecasts(
    connection: Connection, plant: StoredPlant, since: int
) -> list[dict[str, np.ndarray]]:
    """The arrays of each UTC day's first kept forecast by `auto`, oldest first."""
    issued = issued_forecasts.c
    own = issued.plant_key == plant.key, issued.method == "auto"
    numbered = select(issued.as_of, (issued.as_of // DAY).label("day"))
    recent = numbered.where(*own, issued.as_of >= since).subquery()
    firsts = select(func.min(recent.c.as_of)).group_by(recent.c.day)
    query = select(issued.arrays).where(*own, issued.as_of.in_(firsts)).order_by(issued.as_of)
    return [unpack_arrays(packed) for packed in connection.scalars(query)]


def _last(
    table: Table, by: str, value: ColumnElement[Any], *conditions: ColumnElement[bool]
) -> ScalarSelect[Any]:
    rows = select(value).where(table.c.plant_key == plants.c.key, *conditions)
    return rows.order_by(table.c[by].desc()).limit(1).scalar_subquery()
