"""Registers, lists and deletes plants."""

import re
from collections.abc import Collection
from typing import Any

from app.domain.errors import InvalidInputError, Notice
from app.domain.plant import Plant
from app.services.context import Context
from app.services.parsing import ID_PATTERN
from app.services.weather import backfill
from app.store import plants
from app.store.plants import StoredPlant

# Within the tropics the noon sun stands on either side, so no direction is suspect there.
_TROPIC = 23.44
# Panels this flat yield much the same whichever way they face.
_NEARLY_FLAT = 10
_COMPASS = (
    "north",
    "north-east",
    "east",
    "south-east",
    "south",
    "south-west",
    "west",
    "north-west",
)


def get(context: Context, plant_id: str) -> StoredPlant:
    with context.database.reading() as connection:
        return plants.get(connection, plant_id)


def page(
    context: Context,
    after: str | None = None,
    limit: int | None = None,
    only: Collection[str] | None = None,
) -> list[StoredPlant]:
    with context.database.reading() as connection:
        return plants.page(connection, after, limit, only)


def put(context: Context, plant_id: str, description: Plant) -> tuple[StoredPlant, bool]:
    """The plant, and whether it is new. An existing one keeps its data."""
    if not re.fullmatch(ID_PATTERN, plant_id):
        raise InvalidInputError(
            f"{plant_id[:70]!r} cannot be an id. Use up to 64 letters, digits, `.`, `_` and `-`, "
            "and begin with a letter or a digit."
        )
    with context.database.writing() as connection:
        plant, is_new = plants.put(connection, plant_id, description, context.now())
    backfill.after_description(context, plant)
    return plant, is_new


def remove(context: Context, plant_id: str) -> None:
    with context.database.writing() as connection:
        plants.remove(connection, plant_id)


def describe(plant: StoredPlant) -> dict[str, Any]:
    description = plant.description
    return {
        "id": plant.id,
        **description.model_dump(),
        "faces": tuple(_compass(azimuth) for _, azimuth in _planes(description)),
        "warnings": doubts(description),
    }


def _planes(plant: Plant) -> list[tuple[float | None, float]]:
    """The tilt and azimuth of each plane whose azimuth is stated."""
    if plant.azimuth is not None:
        return [(plant.tilt, plant.azimuth)]
    return [(plane.tilt, plane.azimuth) for plane in plant.arrays]


def _compass(azimuth: float) -> str:
    return _COMPASS[round(azimuth / 45) % len(_COMPASS)]


def doubts(plant: Plant) -> list[Notice]:
    """Panels that face the pole are possible, but more often an azimuth counted from south."""
    if abs(plant.latitude) <= _TROPIC:
        return []
    pole = 0 if plant.latitude > 0 else 180
    return [
        Notice(
            "faces_pole",
            f"An azimuth of {azimuth:g} faces {_compass(azimuth)}, away from the "
            "noon sun. Azimuth counts clockwise from north: east is 90 and south 180.",
        )
        for tilt, azimuth in _planes(plant)
        if (tilt is None or tilt > _NEARLY_FLAT) and abs((azimuth - pole + 180) % 360 - 180) <= 60
    ]
