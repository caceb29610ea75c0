"""Stored series, read back and deleted. The three series have the same two routes."""

from collections.abc import Iterator
from itertools import chain
from typing import Annotated, Any

import pandas as pd
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.api.dependencies import HEAVY, ContextDep, PlantDep, numeric_cursor
from app.api.parameters import Cursor, Format, Instant
from app.api.replies import ALSO_CSV, csv_reply, json_reply
from app.api.schemas import plants as schemas
from app.api.schemas.common import Page
from app.domain.errors import InvalidInputError
from app.domain.time import EARLIEST, LATEST
from app.reports.spreadsheet import to_csv
from app.services import series
from app.store import point_forecasts, readings, weather

DEFAULT_ROWS = 10_000
MAX_ROWS = 100_000

router = APIRouter(prefix="/v1/plants/{id}", tags=["Data"])

Start = Annotated[Instant | None, Query(description="Rows whose `time` is this or later.")]
End = Annotated[Instant | None, Query(description="Rows whose `time` is before this.")]
Rows = Annotated[
    int | None,
    Query(ge=1, le=MAX_ROWS, description=f"Default: {DEFAULT_ROWS:,} as JSON, and all as CSV."),
]


def _add_routes(path: str, stored: series.Series, page: Any, noun: str) -> None:
    name = path.replace("-", "_")

    @router.get(
        f"/{path}",
        name=f"list_{name}",
        description=f"The stored {noun} in the order of time, with the columns of an upload.",
        response_model=page,
        responses=ALSO_CSV,
        dependencies=[HEAVY],
    )
    def read(
        request: Request,
        context: ContextDep,
        plant: PlantDep,
        start: Start = None,
        end: End = None,
        cursor: Cursor = None,
        limit: Rows = None,
        format: Format = "json",
    ) -> Response:
        first, last = _span(start, end)
        if (resumed := numeric_cursor(cursor)) is not None:
            first = max(first, resumed)
        if format == "csv" and limit is None:
            return _whole_csv(series.pages(context, stored, plant, first, last, DEFAULT_ROWS))
        rows, following = series.page(context, stored, plant, first, last, limit or DEFAULT_ROWS)
        if format == "json":
            next_cursor = None if following is None else str(following)
            return json_reply({"items": rows.to_dict("records"), "next_cursor": next_cursor})
        link = f'<?{request.url.include_query_params(cursor=following).query}>; rel="next"'
        return csv_reply(rows, None if following is None else {"Link": link})

    @router.delete(
        f"/{path}",
        name=f"delete_{name}",
        description=f"Deletes the {noun} from `start` to `end`. Give at least one of the two.",
    )
    def delete(
        context: ContextDep, plant: PlantDep, start: Start = None, end: End = None
    ) -> schemas.Deleted:
        if start is None and end is None:
            raise InvalidInputError(
                f"Give `start`, `end` or both. To delete all the {noun}, "
                "pass start=1900-01-01T00:00:00Z."
            )
        return schemas.Deleted(deleted=series.remove(context, stored, plant, *_span(start, end)))


def _span(start: int | None, end: int | None) -> tuple[int, int]:
    first, last = EARLIEST if start is None else start, LATEST if end is None else end
    if last <= first:
        raise InvalidInputError("`end` must be later than `start`.")
    return first, last


def _whole_csv(pages: Iterator[pd.DataFrame]) -> Response:
    # The first page is read now, while a failure can still become a problem document.
    first = to_csv(next(pages))
    rest = (to_csv(page, header=False) for page in pages)
    return StreamingResponse(chain([first], rest), media_type="text/csv")


_add_routes("telemetry", readings, Page[schemas.Reading], "readings")
_add_routes("weather", weather, Page[schemas.WeatherRow], "weather")
_add_routes("point-forecasts", point_forecasts, Page[schemas.PointForecastRow], "point forecasts")
