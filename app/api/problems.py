"""Every error becomes an RFC 9457 problem document, here and nowhere else."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from app.domain import errors
from app.reports.validation import describe_faults
from app.services.jobs import QueueFullError

MEDIA_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "1"}

_STATUS: dict[type[errors.HeliodriftError], int] = {
    errors.NotFoundError: 404,
    errors.MissingDataError: 409,
    errors.TooLargeError: 413,
    QueueFullError: 429,
    errors.UnavailableError: 503,
}
_MEANING = {
    400: "The body cannot be decoded.",
    401: "The key is missing, unknown or revoked.",
    403: "The key's role does not allow this.",
    404: "There is no such thing, as far as this key may know.",
    409: "The stored data cannot answer this yet; `detail` says what to supply.",
    413: "The body is larger than the limit.",
    422: "A parameter, field or file is wrong, or asks for more work than the limit.",
    429: "Too many requests or jobs. Wait for `Retry-After` seconds.",
    503: "The database is away. Wait for `Retry-After` seconds.",
}


class Problem(BaseModel):
    """An error, after RFC 9457."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Conflict"])
    status: int = Field(examples=[409])
    detail: str = Field(description="The cause and the cure, for people.")


def declared(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can fail in these ways."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANING[status], "content": content} for status in statuses}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    title = HTTPStatus(status).phrase
    document = {"type": "about:blank", "title": title, "status": status, "detail": detail}
    retry = RETRY_SOON if status in (429, 503) else {}
    # `detail` may quote broken Unicode from the request, which only the standard encoder escapes.
    return Response(json.dumps(document), status, {**retry, **(headers or {})}, MEDIA_TYPE)


def problem_for(error: errors.HeliodriftError | HTTPException) -> Response:
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 422)
    return problem(status, str(error))


def install_handlers(app: FastAPI) -> None:
    @app.exception_handler(errors.HeliodriftError)
    async def domain_error(_: Request, error: errors.HeliodriftError) -> Response:
        return problem_for(error)

    @app.exception_handler(RequestValidationError)
    async def invalid_request(_: Request, error: RequestValidationError) -> Response:
        return problem(422, describe_faults(error.errors(), skip=1))

    @app.exception_handler(HTTPException)
    async def http_error(request: Request, error: HTTPException) -> Response:
        path = request.scope["path"]
        if error.status_code == 405:
            allowed = ", ".join(_methods_of(app, path)) or "GET"
            detail = f"{path} does not take {request.method}. Use {allowed}."
            return problem(405, detail, {"Allow": allowed})
        if error.status_code == 404 and error.detail == HTTPStatus.NOT_FOUND.phrase:
            return problem(404, f"There is no route {path}. The routes are listed at /docs.")
        if error.status_code == 400 and error.__cause__ is not None:
            return problem(400, "The body cannot be decoded. Send JSON in UTF-8.")
        return problem_for(error)


def _methods_of(app: FastAPI, path: str) -> list[str]:
    """Starlette's own `Allow` header names the methods of the first matching route only."""
    routes = (route for route in iter_route_contexts(app.routes) if route.methods)
    matching = (route for route in routes if route.path_regex.match(path))
    return sorted({method for route in matching for method in route.methods or ()})
