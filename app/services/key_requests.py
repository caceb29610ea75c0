"""How a key is asked for and shown, over HTTP and on the command line alike."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from app.domain.time import format_instant
from app.services.parsing import ID_PATTERN
from app.store.keys import ApiKey, Role

# The ids travel as bound parameters of each query that lists something.
MAX_PLANTS_PER_KEY = 10_000


class KeyRequest(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        json_schema_extra={"examples": [{"name": "evcc", "role": "read", "plants": ["roof"]}]},
    )

    name: str = Field("", max_length=200, pattern=r"^[^\x00]*$", description="Who or what uses it.")
    role: Role = Field(
        "read", description="`read` asks, `write` also changes data, `admin` also manages keys."
    )
    plants: list[Annotated[str, Field(pattern=ID_PATTERN)]] | None = Field(
        None,
        min_length=1,
        max_length=MAX_PLANTS_PER_KEY,
        description="The only plants that it may see. Default: all, present and future.",
    )


def describe_key(key: ApiKey) -> dict[str, Any]:
    return {
        "id": key.id,
        "name": key.name,
        "role": key.role,
        "plants": key.plant_ids,
        "created_at": format_instant(key.created_at),
        "revoked_at": None if key.revoked_at is None else format_instant(key.revoked_at),
    }
