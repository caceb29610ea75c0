"""Gives each request an id, a log line and a latency, and turns a crash into a problem document."""

import logging
import re
import secrets
import time
from http import HTTPMethod
from urllib.parse import quote

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem
from app.services.logs import request_id

logger = logging.getLogger(__name__)

_USABLE_ID = re.compile(r"[\w.-]{1,64}", re.A)
_PROBES = ("/healthz", "/readyz")
# nginx's status for a client that hung up before the reply.
_CLIENT_GONE = 499


class RequestLog:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        offered = Headers(scope=scope).get("x-request-id", "")
        own_id = offered if _USABLE_ID.fullmatch(offered) else secrets.token_hex(8)
        token, began, status = request_id.set(own_id), time.perf_counter(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [
                    (b"x-request-id", own_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except Exception:
            if status is not None:
                raise  # The server then cuts the connection, which shows that the reply is partial.
            logger.exception("unexpected error")
            detail = f"The service failed unexpectedly. Its log has the cause under {own_id}."
            await problem(500, detail)(scope, receive, send_with_id)
        finally:
            self._record(scope, status or _CLIENT_GONE, time.perf_counter() - began)
            request_id.reset(token)
        return None

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from a closed set, or a client could grow the metrics without bound.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
        route = getattr(scope.get("route"), "path", "unrouted")
        scope["service"].metrics.latency.labels(method, route, status).observe(seconds)
        level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
        if logger.isEnabledFor(level):
            # The query is left out: energy managers send their key in it.
            path, key = quote(scope["path"], errors="replace"), scope.get("state", {}).get("key")
            fields = {"method": method, "path": path, "status": status}
            fields |= {"duration_ms": round(seconds * 1000, 1), "key_id": key and key.id}
            message = f"{method} {path} {status} {fields['duration_ms']} ms"
            logger.log(level, message, extra={"fields": fields})
