"""Takes in a plant's layout and frames, and gives them back."""

from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from app.domain.errors import InvalidInputError, MissingDataError, Notice
from app.domain.time import format_instant, format_instants
from app.nowcast.fit import WINDOW_SECONDS
from app.nowcast.frames import Frames
from app.nowcast.stencil import SAME_PLACE_M
from app.readers.grids import read_frames, read_layout
from app.readers.live_frames import read_live_frames
from app.readers.options import FileOptions, TimeOptions
from app.services.context import Context
from app.services.limits import check_limit
from app.store import nowcast, plants
from app.store.nowcast import Layout
from app.store.plants import StoredPlant

MAX_UNITS = 1000  # a fit's time grows with the cube of this
MAX_STORED_UNITS = 5 * MAX_UNITS
_LARGEST_VALUE = 1e12


def layout_of(connection: Connection, plant: StoredPlant) -> Layout:
    if (layout := nowcast.get_layout(connection, plant)) is None:
        raise MissingDataError(
            f"Plant {plant.id!r} has no layout. Send `unit,x_m,y_m` to "
            f"PUT /v1/plants/{plant.id}/layout."
        )
    return layout


def get_layout(context: Context, plant: StoredPlant) -> pd.DataFrame:
    with context.database.reading() as connection:
        layout = layout_of(connection, plant)
    east, north = layout.positions.T
    return pd.DataFrame({"unit": layout.units, "x_m": east, "y_m": north})


def put_layout(
    context: Context, plant: StoredPlant, body: bytes, options: FileOptions
) -> dict[str, Any]:
    parsed = read_layout(body, options)
    units, positions = parsed.frame["unit"].tolist(), parsed.frame[["x_m", "y_m"]].to_numpy(float)
    check_limit(len(units), MAX_UNITS, "units", "Send sums of neighbours, such as inverters.")
    if "time" in units:
        raise InvalidInputError(
            "A unit is named 'time', as the frames' first column is. Rename it."
        )
    if len(units) > 1 and np.ptp(positions, axis=0).max() < SAME_PLACE_M:
        raise InvalidInputError(
            f"All units lie within {SAME_PLACE_M:g} m. Give `x_m` and `y_m` in metres east and "
            "north of any point, not in degrees or kilometres."
        )
    with context.database.writing() as connection:
        plants.hold(connection, plant)
        nowcast.put_layout(connection, plant, units, positions, context.now())
        slots = len(layout_of(connection, plant).slots)
        check_limit(slots, MAX_STORED_UNITS, "units, old and new", "Delete the frames first.")
    return {"units": len(units), "warnings": parsed.notices}


def put_frames(
    context: Context, plant: StoredPlant, body: bytes, options: TimeOptions, dry_run: bool
) -> tuple[dict[str, Any], int]:
    """The receipt, and the time of the file's last frame."""
    with context.database.reading() as connection:
        layout = layout_of(connection, plant)
    given = body, plant.description, layout.units, options
    parsed = read_live_frames(*given) or read_frames(*given)
    units = parsed.frame.columns.tolist()
    frames = Frames(parsed.frame.index.to_numpy(), parsed.frame.to_numpy())
    _check_values(frames, units)
    first, last = int(frames.times[0]), int(frames.times[-1])
    if not dry_run:
        with context.database.writing() as connection:
            plants.hold(connection, plant)
            layout = layout_of(connection, plant)
            if not set(units) <= set(layout.units):
                raise MissingDataError("The layout changed while the file was read. Send it again.")
            nowcast.put_frames(connection, plant, layout, units, frames, context.now())
            nowcast.forget_fits(connection, plant, first, last + WINDOW_SECONDS)
    if absent := len(layout.units) - len(units):
        message = f"The file has no column for {absent} of the layout's units."
        parsed.notices.append(Notice("missing_units", message))
    return {
        "frames": len(frames),
        "first_time": format_instant(first),
        "last_time": format_instant(last),
        "step_seconds": parsed.read_as.step_seconds,
        "units": len(units),
        "warnings": parsed.notices,
        "stored": not dry_run,
        "read_as": parsed.read_as.model_dump(),
    }, last


def _check_values(frames: Frames, units: list[str]) -> None:
    for row, column in np.argwhere(np.abs(frames.values) > _LARGEST_VALUE)[:1]:
        raise InvalidInputError(
            f"{frames.values[row, column]:g}, of the unit {units[column][:64]!r} at "
            f"{format_instant(frames.times[row])}, is no power. Leave a missing value empty."
        )


def page(
    context: Context, plant: StoredPlant, start: int, end: int, limit: int
) -> tuple[pd.DataFrame, int | None]:
    """Frames in the columns of an upload, and the start of the next page if there is one."""
    with context.database.reading() as connection:
        layout = layout_of(connection, plant)
        frames = nowcast.read_frames(connection, plant, layout, start, end, limit + 1)
    # By way of text, single precision gives back the digits that were sent.
    rows = pd.DataFrame(frames.values[:limit].astype(str).astype(float), columns=layout.units)
    rows.insert(0, "time", format_instants(frames.times[:limit]))
    return rows, int(frames.times[limit]) if len(frames) > limit else None


def remove(context: Context, plant: StoredPlant, start: int, end: int) -> int:
    with context.database.writing() as connection:
        plants.hold(connection, plant)
        nowcast.forget_fits(connection, plant, start, end + WINDOW_SECONDS)
        return nowcast.remove_frames(connection, plant, start, end)
