"""What routes ask for. Most are `async` only to spare a trip to the thread pool."""

import difflib
from collections import Counter
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Annotated, Any, TypeVar, get_args, get_origin

from fastapi import Depends, Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Cookie, Header, Path
from fastapi.routing import APIRoute

from app.api.parameters import PathId
from app.api.service import Service, service_of
from app.domain.errors import InvalidInputError
from app.services import plants
from app.services.context import Context
from app.store.keys import ApiKey
from app.store.plants import StoredPlant

T = TypeVar("T")


async def _service(request: Request) -> Service:
    return service_of(request)


async def _context(request: Request) -> Context:
    return service_of(request).context


async def _key(request: Request) -> ApiKey:
    key: ApiKey = request.state.key
    return key


def _plant(request: Request, id: PathId) -> StoredPlant:
    return plants.get(service_of(request).context, id)


async def _heavy_slot(request: Request) -> AsyncIterator[None]:
    async with service_of(request).lanes.heavy.slot():
        yield


ServiceDep = Annotated[Service, Depends(_service)]
ContextDep = Annotated[Context, Depends(_context)]
# The caller's key. A route that lists or combines plants must keep to its `plant_ids`.
KeyDep = Annotated[ApiKey, Depends(_key)]
# The plant of /v1/plants/{id}. The gate has checked that the key may see it.
PlantDep = Annotated[StoredPlant, Depends(_plant)]
# For the `dependencies` of a route that may keep a core busy for long.
HEAVY = Depends(_heavy_slot, scope="function")


def page_of(
    found: Sequence[T], limit: int, item: Callable[[T], Any], cursor: Callable[[T], object]
) -> dict[str, Any]:
    """`found` was fetched with `limit + 1`, which tells whether another page follows."""
    following = str(cursor(found[limit - 1])) if len(found) > limit else None
    return {"items": [item(each) for each in found[:limit]], "next_cursor": following}


def page_within(items: Sequence[T], cursor: str | None, limit: int) -> dict[str, Any]:
    """A page of a short list that was read whole."""
    first = max(numeric_cursor(cursor) or 0, 0)
    following = str(first + limit) if first + limit < len(items) else None
    return {"items": items[first : first + limit], "next_cursor": following}


def numeric_cursor(cursor: str | None) -> int | None:
    if cursor is None:
        return None
    digits = cursor.removeprefix("-")
    if not digits.isdecimal() or len(digits) > 18:
        raise InvalidInputError("`cursor` is not one of this list. Pass `next_cursor` unchanged.")
    return int(cursor)


class KnownParameters:
    """Refuses a query parameter that the route does not take, or takes only once."""

    def __init__(self) -> None:
        self._by_route: dict[str, dict[str, bool]] = {}

    async def __call__(self, request: Request) -> None:
        route: APIRoute = request.scope["route"]
        # Pages, and routes that copy another service, follow their clients' conventions.
        if not request.scope["query_string"] or not route.path.startswith("/v1/"):
            return
        if (repeatable := self._by_route.get(route.unique_id)) is None:
            repeatable = self._by_route[route.unique_id] = _query_parameters(route)
        for name, count in Counter(name for name, _ in request.query_params.multi_items()).items():
            if name not in repeatable:
                raise InvalidInputError(_unknown(name[:64], list(repeatable)))
            if count > 1 and not repeatable[name]:
                raise InvalidInputError(f"`{name}` is given {count} times. Give it once.")


def _query_parameters(route: APIRoute) -> dict[str, bool]:
    """Each name, and whether it may repeat."""
    return {
        field.alias: _is_sequence(field.field_info.annotation)
        for field in get_flat_params(route.dependant)
        if not isinstance(field.field_info, Path | Header | Cookie)
    }


def _is_sequence(annotation: object) -> bool:
    return get_origin(annotation) in (list, tuple) or any(map(_is_sequence, get_args(annotation)))


def _unknown(name: str, known: list[str]) -> str:
    guess = "".join(
        f" Did you mean `{close}`?" for close in difflib.get_close_matches(name, known, 1)
    )
    takes = ", ".join(f"`{each}`" for each in known) or "none"
    return f"`{name}` is not a parameter of this route.{guess} It takes {takes}."
