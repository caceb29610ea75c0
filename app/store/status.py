"""What an operator asks of many plants at once. Each figure is one look-up in an index."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, ScalarSelect, Table, bindparam, func, select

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

_ISSUED = issued_forecasts.c
_BY_AUTO = (_ISSUED.plant_key == bindparam("plant")) & (_ISSUED.method == "auto")
_RECENT = (
    select(_ISSUED.as_of, (_ISSUED.as_of // DAY).label("day"))
    .where(_BY_AUTO, _ISSUED.as_of >= bindparam("since"))
    .subquery()
)
_DAILY_FORECASTS = select(_ISSUED.arrays).where(
    _BY_AUTO, _ISSUED.as_of.in_(select(func.min(_RECENT.c.as_of)).group_by(_RECENT.c.day))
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
    return {key: Vitals(*figures) for key, *figures in map(list, connection.execute(query))}


def daily_forecasts(
    connection: Connection, plant: StoredPlant, since: int
) -> list[dict[str, np.ndarray]]:
    """The hourly `edges` and `quantiles_kw` of each UTC day's first kept forecast by `auto`."""
    found = connection.scalars(_DAILY_FORECASTS, {"plant": plant.key, "since": since})
    return [unpack_arrays(packed, only=("edges", "quantiles_kw")) for packed in found]


def _last(
    table: Table, by: str, value: ColumnElement[Any], *conditions: ColumnElement[bool]
) -> ScalarSelect[Any]:
    rows = select(value).where(table.c.plant_key == plants.c.key, *conditions)
    return rows.order_by(table.c[by].desc()).limit(1).scalar_subquery()
