"""Receives a file: as the raw body of any content type, or as the one part of a form."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel, Field
from starlette.datastructures import UploadFile

from app.api.gate import MEGABYTE
from app.api.service import service_of
from app.domain.errors import InvalidInputError, UnavailableError

# A larger body waits on disk, and is read one at a time: parsing takes many times its size.
_SMALL_BYTES = MEGABYTE // 4
_HOW = "Send it with `curl --data-binary @FILE` or `curl -F file=@FILE`."


class DryRun(BaseModel):
    dry_run: bool = Field(False, description="Say how the file would be read, and store nothing.")


def file_body(csv_example: str) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes an `Upload`."""
    binary = {"type": "string", "contentMediaType": "application/octet-stream"}
    form = {"type": "object", "properties": {"file": binary}, "required": ["file"]}
    content = {
        "text/csv": {"schema": {"type": "string"}, "example": csv_example},
        "application/json": {"schema": {"type": "array", "items": {"type": "object"}}},
        "application/octet-stream": {"schema": binary},
        "multipart/form-data": {"schema": form},
    }
    description = "The format and any compression are told from the bytes, not the content type."
    return {"requestBody": {"required": True, "description": description, "content": content}}


async def _upload(request: Request) -> AsyncIterator[bytes]:
    service = service_of(request)
    request.state.max_body_bytes = service.context.settings.max_upload_mb * MEGABYTE
    is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
    async with (_form_file if is_form else _raw_file)(request) as file:
        if not file.size:
            raise InvalidInputError(f"The request holds no file, or an empty one. {_HOW}")
        lanes = service.lanes
        async with (lanes.uploads if file.size <= _SMALL_BYTES else lanes.large_uploads).slot():
            await file.seek(0)
            yield await file.read()


@asynccontextmanager
async def _raw_file(request: Request) -> AsyncIterator[UploadFile]:
    with SpooledTemporaryFile(max_size=_SMALL_BYTES) as spool:
        file = UploadFile(spool, size=0)  # type: ignore[arg-type]
        try:
            async for chunk in request.stream():
                await file.write(chunk)
        except OSError as error:
            raise _no_room(error) from error
        yield file


@asynccontextmanager
async def _form_file(request: Request) -> AsyncIterator[UploadFile]:
    try:
        form = await request.form(max_files=2, max_fields=16)
    except OSError as error:
        raise _no_room(error) from error
    except ValueError as error:
        raise InvalidInputError(f"The form cannot be decoded. {_HOW}") from error
    try:
        parts = [part for _, part in form.multi_items()]
        if len(parts) != 1 or not isinstance(parts[0], UploadFile):
            raise InvalidInputError(
                f"The form must hold one file and nothing else; options go in the query. {_HOW}"
            )
        yield parts[0]
    finally:
        await form.close()


def _no_room(error: OSError) -> UnavailableError:
    return UnavailableError(
        f"The file cannot be buffered: {error.strerror}. Nothing was stored; "
        "free some space in the service's temporary folder and try again."
    )


# The file's bytes. The route runs in a lane for uploads, so it needs no other.
Upload = Annotated[bytes, Depends(_upload, scope="function")]
