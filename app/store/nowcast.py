"""A plant's layout of units, its frames, and the fits that were made from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import ColumnElement, Connection, and_, delete, func, insert, or_, select

from app.domain.arrays import Floats, Ints
from app.nowcast.frames import Frames
from app.store.arrays import pack_arrays, unpack_arrays
from app.store.bulk import put_columns, put_row
from app.store.plants import StoredPlant
from app.store.schema import nowcast_frames, nowcast_layouts, nowcast_states

_VALUE = np.dtype("<f4")
_MISSING = np.array(np.nan, _VALUE).tobytes()
_MERGED_ROWS = 2000


@dataclass(frozen=True)
class Layout:
    units: list[str]
    positions: Floats  # [units, 2], metres east and north
    # Every unit that a layout of the plant has named, in the order of a stored frame's values. It
    # only grows, so frames outlast a change of the layout.
    slots: list[str]

    def slots_of(self, units: Sequence[str]) -> list[int]:
        place = {unit: index for index, unit in enumerate(self.slots)}
        return [place[unit] for unit in units]


def get_layout(connection: Connection, plant: StoredPlant) -> Layout | None:
    query = select(nowcast_layouts.c.layout).where(nowcast_layouts.c.plant_key == plant.key)
    if (stored := connection.scalar(query)) is None:
        return None
    return Layout(stored["units"], np.array(stored["positions"], float), stored["slots"])


def put_layout(
    connection: Connection, plant: StoredPlant, units: list[str], positions: Floats, now: int
) -> None:
    earlier = get_layout(connection, plant)
    has_frames = connection.scalar(select(nowcast_frames.c.time).where(_own(plant)).limit(1))
    kept = earlier.slots if earlier and has_frames is not None else []
    slots = list(dict.fromkeys(kept + units))
    layout = {"units": units, "positions": positions.tolist(), "slots": slots}
    put_row(connection, nowcast_layouts, plant_key=plant.key, layout=layout, updated_at=now)


def put_frames(
    connection: Connection,
    plant: StoredPlant,
    layout: Layout,
    units: Sequence[str],
    frames: Frames,
    now: int,
) -> None:
    """A value overwrites that of its unit and time. The frame's other values stay."""
    slots = layout.slots_of(units)
    for first in range(0, len(frames), _MERGED_ROWS):
        rows = slice(first, first + _MERGED_ROWS)
        times, new = frames.times[rows], frames.values[rows]
        stored = _read(connection, layout, _own(plant), nowcast_frames.c.time.in_(times.tolist()))
        values = np.full((len(times), len(layout.slots)), np.nan, _VALUE)
        values[np.searchsorted(times, stored.times)] = stored.values
        values[:, slots] = np.where(np.isnan(new), values[:, slots], new)
        columns = {
            "plant_key": np.full(len(times), plant.key),
            "time": times,
            "power": np.array([row.tobytes() for row in values], object),
            "received_at": np.full(len(times), now),
        }
        put_columns(connection, nowcast_frames, columns)


def read_frames(
    connection: Connection,
    plant: StoredPlant,
    layout: Layout,
    start: int,
    end: int,
    limit: int | None = None,
) -> Frames:
    """The frames of `[start, end)`, with a column for each unit of the layout."""
    stored = _read(connection, layout, _during(plant, start, end), limit=limit)
    return Frames(stored.times, stored.values[:, layout.slots_of(layout.units)])


def _read(
    connection: Connection, layout: Layout, *where: ColumnElement[bool], limit: int | None = None
) -> Frames:
    query = select(nowcast_frames.c.time, nowcast_frames.c.power).where(*where)
    rows = connection.execute(query.order_by(nowcast_frames.c.time).limit(limit)).all()
    width = len(layout.slots)
    packed = b"".join(power + _MISSING * (width - len(power) // len(_MISSING)) for _, power in rows)
    times: Ints = np.array([time for time, _ in rows], np.int64)
    return Frames(times, np.frombuffer(packed, _VALUE).reshape(len(rows), width))


def newest_frame(connection: Connection, plant: StoredPlant, by: int) -> int | None:
    time = nowcast_frames.c.time
    newest: int | None = connection.scalar(select(func.max(time)).where(_own(plant), time <= by))
    return newest


def remove_frames(connection: Connection, plant: StoredPlant, start: int, end: int) -> int:
    return connection.execute(delete(nowcast_frames).where(_during(plant, start, end))).rowcount


def _own(plant: StoredPlant) -> ColumnElement[bool]:
    return nowcast_frames.c.plant_key == plant.key


def _during(plant: StoredPlant, start: int, end: int) -> ColumnElement[bool]:
    return and_(_own(plant), nowcast_frames.c.time >= start, nowcast_frames.c.time < end)


def fit_name(connection: Connection, plant: StoredPlant, instant: int) -> str | None:
    name: str | None = connection.scalar(
        select(nowcast_states.c.name).where(_fits(plant), nowcast_states.c.time == instant)
    )
    return name


def load_fit(connection: Connection, plant: StoredPlant, name: str) -> dict[str, np.ndarray] | None:
    query = select(nowcast_states.c.arrays).where(_fits(plant), nowcast_states.c.name == name)
    packed = connection.scalar(query)
    return None if packed is None else unpack_arrays(packed)


def save_fit(
    connection: Connection,
    plant: StoredPlant,
    name: str,
    instant: int,
    arrays: Mapping[str, np.ndarray],
    keep_seconds: int,
) -> None:
    """Of the plant's other fits, only those within `keep_seconds` of this one stay."""
    time = nowcast_states.c.time
    surplus = or_(time == instant, ~time.between(instant - keep_seconds, instant + keep_seconds))
    connection.execute(delete(nowcast_states).where(_fits(plant), surplus))
    row = {"plant_key": plant.key, "name": name, "time": instant, "arrays": pack_arrays(arrays)}
    connection.execute(insert(nowcast_states).values(row))


def forget_fits(connection: Connection, plant: StoredPlant, first: int, last: int) -> None:
    spoilt = nowcast_states.c.time.between(first, last)
    connection.execute(delete(nowcast_states).where(_fits(plant), spoilt))


def _fits(plant: StoredPlant) -> ColumnElement[bool]:
    return nowcast_states.c.plant_key == plant.key
