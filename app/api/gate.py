"""What a request passes before it is routed, and before any of its body is read."""

from functools import partial

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api import access
from app.api.problems import problem_for
from app.api.service import service_of
from app.domain.errors import HeliodriftError
from app.services import keys

MEGABYTE = 2**20
# JSON bodies are parsed on the event loop, and take many times their size in memory.
MAX_JSON_BYTES = 16 * MEGABYTE


class Gate:
    """Checks the key, its rate and its rights, and answers from the cache where it can."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        try:
            reply = await _admit(request) if access.is_guarded(route_path(scope)) else None
        except (HeliodriftError, HTTPException) as error:
            reply = problem_for(error)
        if reply is not None:
            return await reply(scope, receive, send)
        if request.method in ("POST", "PUT"):
            _presume_json(request)
        return await self._app(scope, _limited(request, receive), send)


async def _admit(request: Request) -> Response | None:
    service = service_of(request)
    context = service.context
    secret = access.bearer_secret(request.headers.get("authorization", ""))
    kept = service.replies.find(request)
    look_up = partial(keys.authenticate_at, context, secret, kept.plant_id if kept else None)
    # In SQLite's WAL mode a read waits for nobody, and takes less time than a trip to a thread.
    found, version = look_up() if context.database.is_sqlite else await run_in_threadpool(look_up)
    key = request.state.key = access.require_key(found)
    service.rate_limit.spend(key.id)
    access.authorise(key, request.method, route_path(request.scope))
    if kept is None or not kept.is_fresh(version, context.now()):
        return None
    request.scope["route"] = kept.route
    return kept.answer(request)


def route_path(scope: Scope) -> str:
    """The path without the prefix under which a proxy serves us."""
    path: str = scope["path"]
    root = scope.get("root_path", "")
    return path.removeprefix(root) if path.startswith(f"{root}/") else path


def _presume_json(request: Request) -> None:
    """`curl -d` calls any body a form. No route takes one, and uploads go by their bytes."""
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
        request.scope["headers"] = [*others, (b"content-type", b"application/json")]


def _limited(request: Request, receive: Receive) -> Receive:
    """Counts the body as it arrives. An upload route first raises `state.max_body_bytes`."""
    state, received = request.state, 0
    state.max_body_bytes = MAX_JSON_BYTES

    async def limited() -> Message:
        nonlocal received
        stated = request.headers.get("content-length", "")
        _check_size(int(stated) if stated.isdecimal() else 0, state.max_body_bytes)
        message = await receive()
        received += len(message.get("body", b""))
        _check_size(received, state.max_body_bytes)
        return message

    return limited


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        detail = (
            f"The body is over the limit of {limit // MEGABYTE} MB. Send less at a time. "
            "A file may also be gzipped, and HELIODRIFT_MAX_UPLOAD_MB sets the limit for files."
        )
        raise HTTPException(413, detail)
