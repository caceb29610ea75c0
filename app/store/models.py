"""Trained models: plain arrays and a report. A stored model never changes."""

from dataclasses import dataclass, fields
from typing import Any

from sqlalchemy import Connection, bindparam, insert, select

from app.domain.errors import MissingDataError, NotFoundError
from app.domain.time import LATEST
from app.methods.base import Model
from app.store import plants
from app.store.arrays import pack_arrays, unpack_arrays
from app.store.plants import StoredPlant
from app.store.schema import models

# Raise it when stored arrays change their meaning, and keep reading the versions before.
FORMAT_VERSION = 1


@dataclass(frozen=True)
class ModelInfo:
    """A model without its arrays."""

    id: int
    method: str
    data_end: int
    created_at: int
    report: dict[str, Any]
    # The plant's `data_revision` that it learnt from.
    data_revision: int


_INFO = select(*models.c[*(field.name for field in fields(ModelInfo))]).where(
    models.c.plant_key == bindparam("plant")
)
_NEWEST = (
    _INFO.where(models.c.method == bindparam("method"), models.c.data_end <= bindparam("as_of"))
    .order_by(models.c.data_end.desc(), models.c.id.desc())
    .limit(1)
)
_ARRAYS = select(models.c.format_version, models.c.arrays).where(models.c.id == bindparam("id"))


def save(connection: Connection, plant: StoredPlant, model: Model, now: int) -> ModelInfo:
    """Store a model. `plant` is the one read in the snapshot that it was trained on."""
    plants.touch(connection, plant)
    statement = insert(models).values(
        plant_key=plant.key,
        method=model.method,
        data_end=int(model.data_end),
        data_revision=plant.data_revision,
        created_at=now,
        format_version=FORMAT_VERSION,
        report=model.report,
        arrays=pack_arrays(model.arrays),
    )
    return ModelInfo(*connection.execute(statement.returning(*_INFO.selected_columns)).one())


def newest(
    connection: Connection, plant: StoredPlant, method: str, as_of: int = LATEST
) -> ModelInfo | None:
    """The method's model whose data ended last, by `as_of`; of several, the last trained."""
    parameters = {"plant": plant.key, "method": method, "as_of": int(as_of)}
    row = connection.execute(_NEWEST, parameters).first()
    return None if row is None else ModelInfo(*row)


def get(connection: Connection, plant: StoredPlant, model_id: int) -> ModelInfo:
    query = _INFO.where(models.c.id == model_id)
    row = connection.execute(query, {"plant": plant.key}).first() if 0 < model_id < 2**63 else None
    if row is None:
        raise NotFoundError(f"Plant {plant.id!r} has no model {model_id}. List its models.")
    return ModelInfo(*row)


def load(connection: Connection, info: ModelInfo) -> Model:
    """Fetch the arrays, in the snapshot that gave `info`."""
    format_version, packed = connection.execute(_ARRAYS, {"id": info.id}).one()
    if format_version > FORMAT_VERSION:
        raise MissingDataError(
            f"Model {info.id} was trained by a newer Heliodrift. Upgrade, or train it again."
        )
    return Model(info.method, info.data_end, unpack_arrays(packed), info.report)


def page(
    connection: Connection, plant: StoredPlant, before: int | None = None, limit: int | None = None
) -> list[ModelInfo]:
    """The plant's models, the last trained first. `before` is the id that ended the last page."""
    query = _INFO.order_by(models.c.id.desc()).limit(limit)
    if before is not None:
        query = query.where(models.c.id < before)
    return [ModelInfo(*row) for row in connection.execute(query, {"plant": plant.key})]


def methods(connection: Connection, plant: StoredPlant) -> list[str]:
    """The methods that the plant has a model of."""
    query = select(models.c.method).where(models.c.plant_key == plant.key).distinct()
    return sorted(connection.scalars(query))
