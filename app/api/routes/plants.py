"""Plants' descriptions."""

from typing import Any

from fastapi import APIRouter, Response

from app.api.dependencies import ContextDep, KeyDep, PlantDep, page_of
from app.api.parameters import DEFAULT_PAGE, Cursor, Limit, PathId
from app.api.replies import json_reply
from app.api.schemas.common import Page
from app.api.schemas.plants import PlantDescription, PlantReply
from app.domain.errors import InvalidInputError
from app.domain.plant import Plant
from app.services import plants

router = APIRouter(prefix="/v1/plants", tags=["Plants"])


@router.get("", response_model=Page[PlantReply])
def list_plants(
    context: ContextDep, key: KeyDep, cursor: Cursor = None, limit: Limit = DEFAULT_PAGE
) -> Response:
    """The plants that this key may see, in the order of their ids."""
    found = plants.page(context, cursor, limit + 1, key.plant_ids)
    return json_reply(page_of(found, limit, plants.describe, lambda plant: plant.id))


_CREATED: dict[int | str, dict[str, Any]] = {
    201: {"model": PlantReply, "description": "It is new."}
}


@router.put("/{id}", response_model=PlantReply, responses=_CREATED)
def put_plant(context: ContextDep, id: PathId, description: PlantDescription) -> Response:
    """Creates a plant, or replaces its description and keeps its data."""
    if description.id not in (None, id):
        raise InvalidInputError("The body's `id` differs from the path's. Leave it out.")
    plant, is_new = plants.put(context, id, Plant(**description.model_dump()))
    return json_reply(plants.describe(plant), 201 if is_new else 200)


@router.get("/{id}", response_model=PlantReply)
async def get_plant(plant: PlantDep) -> Response:
    """The plant's description."""
    return json_reply(plants.describe(plant))


@router.delete("/{id}", status_code=204)
def delete_plant(context: ContextDep, id: PathId) -> None:
    """Deletes the plant with its readings, weather, models and jobs. It cannot be undone."""
    plants.remove(context, id)
