"""How the rows of any stored series are paged, and which span a DELETE takes."""

from collections.abc import Callable, Iterator
from typing import Annotated

import pandas as pd
from fastapi import Query, Request, Response
from fastapi.responses import StreamingResponse

from app.api.dependencies import numeric_cursor
from app.api.parameters import Instant
from app.api.replies import csv_reply, json_reply
from app.domain.errors import InvalidInputError
from app.domain.time import EARLIEST, LATEST
from app.reports.spreadsheet import to_csv

DEFAULT_ROWS = 10_000
MAX_ROWS = 100_000

Start = Annotated[Instant | None, Query(description="Rows whose `time` is this or later.")]
End = Annotated[Instant | None, Query(description="Rows whose `time` is before this.")]
Rows = Annotated[
    int | None,
    Query(ge=1, le=MAX_ROWS, description=f"Default: {DEFAULT_ROWS:,} as JSON, and all as CSV."),
]

# From a start, an end and a limit to the rows, and the start of the next page if there is one.
Pager = Callable[[int, int, int], tuple[pd.DataFrame, int | None]]


def rows_reply(
    request: Request,
    page: Pager,
    start: int | None,
    end: int | None,
    cursor: str | None,
    limit: int | None,
    format: str,
    default_rows: int = DEFAULT_ROWS,
) -> Response:
    first, last = _span(start, end)
    if (resumed := numeric_cursor(cursor)) is not None:
        first = max(first, resumed)
    rows, following = page(first, last, limit or default_rows)
    if format == "json":
        next_cursor = None if following is None else str(following)
        return json_reply({"items": rows.to_dict("records"), "next_cursor": next_cursor})
    if following is None:
        return csv_reply(rows)
    if limit is not None:
        query = request.url.include_query_params(cursor=following).query
        return csv_reply(rows, {"Link": f'<?{query}>; rel="next"'})

    def whole(following: int | None) -> Iterator[str]:
        """No transaction stays open between two pages, however slow the reader."""
        yield to_csv(rows)
        while following is not None:
            more, following = page(following, last, default_rows)
            yield to_csv(more, header=False)

    return StreamingResponse(whole(following), media_type="text/csv")


def deleted_span(start: int | None, end: int | None, noun: str) -> tuple[int, int]:
    if start is None and end is None:
        raise InvalidInputError(
            f"Give `start`, `end` or both. To delete all the {noun}, "
            "pass start=1900-01-01T00:00:00Z."
        )
    return _span(start, end)


def _span(start: int | None, end: int | None) -> tuple[int, int]:
    first, last = EARLIEST if start is None else start, LATEST if end is None else end
    if last <= first:
        raise InvalidInputError("`end` must be later than `start`.")
    return first, last
