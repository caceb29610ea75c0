"""A quick way to read the frame or two that a program posts every second.

The full reader studies each column, which for 400 units is most of a nowcast's time. Here plain
numbers under the units' exact names are taken as they are, and the full reader gets only the times.
"""

import csv
import re
from collections.abc import Sequence

import numpy as np
import orjson
import pandas as pd

from app.domain.errors import InvalidInputError
from app.domain.plant import Plant
from app.readers.grids import read_frames
from app.readers.options import TimeOptions
from app.readers.result import Parsed

_MOST_ROWS = 10  # in more, a column may show that 1.234 means 1234
_MOST_BYTES = 2**19
_PLAIN_NUMBER = re.compile(r"(?:-?\d{1,12}(?:\.\d+)?(?:e-\d+)?)?", re.A)
_PLAIN_TIME = re.compile(r"[\dTZ:.+ -]{1,40}", re.A)


def read_live_frames(
    body: bytes, plant: Plant, units: Sequence[str], options: TimeOptions
) -> Parsed | None:
    """What `read_frames` would give; None if the body is not that plain."""
    is_json = body.startswith(b"[")
    is_special = options.encoding or options.decimal or options.sheet or options.time_column
    if is_special or len(body) > _MOST_BYTES:
        return None
    if not (rows := _json_rows(body) if is_json else _csv_rows(body)) or len(rows) > _MOST_ROWS:
        return None
    present = [unit for unit in units if unit in rows[0]]
    if any(row.keys() != {"time", *present} for row in rows):
        return None
    cells = [[row[unit] for unit in present] for row in rows]
    if not (
        all(any(row) and all(map(_PLAIN_NUMBER.fullmatch, row)) for row in cells)
        and all(_PLAIN_TIME.fullmatch(row["time"]) for row in rows)
    ):
        return None
    try:
        times = _numbered([row["time"] for row in rows], is_json)
        timed = read_frames(times, plant, ["row"], options)
    except InvalidInputError:
        return None
    if len(timed.frame) < len(rows):
        return None
    values = np.array([[float(cell or "nan") for cell in row] for row in cells])
    frame = pd.DataFrame(values[timed.frame["row"].to_numpy(int)], timed.frame.index, present)
    return Parsed(frame, timed.notices, timed.read_as)


def _csv_rows(body: bytes) -> list[dict[str, str]]:
    try:
        names, *lines = csv.reader(body.decode("ascii").splitlines())
        rows = [dict(zip(names, line, strict=True)) for line in lines]
    except (ValueError, csv.Error):
        return []
    return rows if len(set(names)) == len(names) else []


def _json_rows(body: bytes) -> list[dict[str, str]]:
    try:
        records = orjson.loads(body)
    except orjson.JSONDecodeError:
        return []
    if not all(isinstance(record, dict) for record in records):
        return []
    return [
        {
            name: "" if value is None else str(value) if name == "time" else repr(value)
            for name, value in record.items()
        }
        for record in records
    ]


def _numbered(times: list[str], is_json: bool) -> bytes:
    """A body of the same format, whose one unit holds the number of the row."""
    if is_json:
        return orjson.dumps([{"time": time, "row": row} for row, time in enumerate(times)])
    return "".join(["time,row\n", *(f"{time},{row}\n" for row, time in enumerate(times))]).encode()
