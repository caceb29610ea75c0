"""The operator's page and the reference at /docs. Neither loads anything from another host."""

from functools import cache
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response

from app import web
from app.api.reply_cache import tagged

router = APIRouter(include_in_schema=False)

CONTENT_SECURITY_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": CONTENT_SECURITY_POLICY, "Referrer-Policy": "no-referrer"}
# Not from `mimetypes`: some systems call scripts plain text, which browsers refuse to run.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}


@router.get("/")
def get_page(request: Request) -> Response:
    return get_asset(request, "index.html")


@router.get("/docs")
def get_reference(request: Request) -> Response:
    return get_asset(request, "reference.html")


@router.get("/static/{name:path}")
def get_asset(request: Request, name: str) -> Response:
    if (file := _assets().get(name)) is None:
        raise HTTPException(404)
    reply = tagged(request, Response(file.read_bytes(), media_type=_MEDIA_TYPES[file.suffix]))
    reply.headers.update(_HEADERS)
    return reply


@cache
def _assets() -> dict[str, Path]:
    """A request picks from this list, and never becomes part of a path."""
    folder = Path(web.__file__).parent
    files = (file for file in folder.rglob("*") if file.suffix in _MEDIA_TYPES)
    return {file.relative_to(folder).as_posix(): file for file in files}
