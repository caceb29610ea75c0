"""Keeps forecast replies, and answers `If-None-Match`.

Each use checks the plant's version in the database, so no write by any process leaves one stale.
"""

import hashlib
from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute

from app.domain.time import MINUTE
from app.services.cache import BoundedCache
from app.services.forecast import Outlook
from app.store import readings

_MAX_BYTES = 64 * 2**20
_ENTRY_OVERHEAD = 1024
_ALWAYS = range(-(2**62), 2**62)


@dataclass(frozen=True)
class KeptReply:
    plant_id: str
    version: int
    clock_seconds: range  # while the clock reads one of these, "now" is what the reply took it for
    route: BaseRoute
    body: bytes
    headers: dict[str, str]

    def is_fresh(self, version: int | None, clock: int) -> bool:
        return version == self.version and clock in self.clock_seconds

    def answer(self, request: Request) -> Response:
        return _unless_held(request, self.body, self.headers)


class ReplyCache:
    def __init__(self) -> None:
        self._replies: BoundedCache[KeptReply] = BoundedCache(_MAX_BYTES)

    def find(self, request: Request) -> KeptReply | None:
        """The caller must still check that it is fresh."""
        return self._replies.get(_key(request)) if request.method == "GET" else None

    def keep(self, request: Request, outlook: Outlook, reply: Response) -> Response:
        """For a reply that depends on nothing but its URL and the plant's stored data."""
        body, headers = bytes(reply.body), _with_etag(reply)
        plant, route, key = outlook.plant, request.scope["route"], _key(request)
        kept = KeptReply(plant.id, plant.version, _clock_seconds(outlook), route, body, headers)
        self._replies.put(key, kept, len(body) + len(key[1]) + _ENTRY_OVERHEAD)
        return kept.answer(request)


def tagged(request: Request, reply: Response) -> Response:
    """Gives a reply that is not kept an ETag, or answers 304 if the caller holds it already."""
    return _unless_held(request, bytes(reply.body), _with_etag(reply))


def _with_etag(reply: Response) -> dict[str, str]:
    # A digest of the body is the same in every process, and lasts through idle writes.
    etag = f'"{hashlib.sha256(reply.body).hexdigest()[:32]}"'
    return {**reply.headers, "etag": etag, "cache-control": "private, no-cache"}


def _unless_held(request: Request, body: bytes, headers: dict[str, str]) -> Response:
    held = (tag.strip() for tag in request.headers.get("if-none-match", "").split(","))
    if any(tag.removeprefix("W/") in (headers["etag"], "*") for tag in held):
        validators = {name: headers[name] for name in ("etag", "cache-control")}
        return Response(status_code=304, headers=validators)
    return Response(body, headers=headers)


def _key(request: Request) -> tuple[str, bytes]:
    return request.scope["path"], request.scope["query_string"]


def _clock_seconds(outlook: Outlook) -> range:
    """By default `as_of` moves on with the next minute, or when a stored reading ends."""
    if outlook.request.as_of is not None:
        return _ALWAYS
    as_of = outlook.as_of
    next_minute = as_of // MINUTE * MINUTE + MINUTE
    last_end = readings.last_end(outlook.connection, outlook.plant, next_minute - 1) or as_of
    return range(as_of, next_minute if last_end <= as_of else as_of)
