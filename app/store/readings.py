"""Meter readings, and the hourly summaries that change with them in one transaction."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from sqlalchemy import Connection, bindparam, delete, select

from app.domain.arrays import Bools, Floats, Ints
from app.domain.hours import summarise_hours
from app.domain.series import HOURS, READINGS
from app.domain.time import DAY, EARLIEST, HOUR, LATEST
from app.store import plants
from app.store.bulk import columns_of, fetch_numbers, frame_of, put_columns
from app.store.plants import StoredPlant
from app.store.schema import hours, readings
from app.store.window import delete_window, in_window, window

# Long series are read and written this many rows at a time, which bounds the memory.
PIECE_ROWS = 200_000
# An upload is also cut at its widest gaps, so that the readings in them need not be loaded.
MOST_GAP_CUTS = 32

_PAGE = (
    select(*readings.c[*READINGS])
    .where(in_window(readings))
    .order_by(readings.c.start)
    .limit(bindparam("rows"))
)
_HOURS = select(*hours.c[*HOURS]).where(in_window(hours)).order_by(hours.c.start)
_SPANS = select(readings.c.start, readings.c.start + readings.c.seconds).where(in_window(readings))
_FIRST = _SPANS.order_by(readings.c.start).limit(1)
_LAST = _SPANS.order_by(readings.c.start.desc()).limit(1)
_DELETE_ONE = delete(readings).where(
    readings.c.plant_key == bindparam("plant"), readings.c.start == bindparam("at")
)


def read(
    connection: Connection, plant: StoredPlant, start: int, end: int, limit: int | None = None
) -> pd.DataFrame:
    """The `READINGS` that start in `[start, end)`, or the first `limit` of them."""
    pieces: list[Floats] = []
    while True:
        wanted = PIECE_ROWS if limit is None else min(PIECE_ROWS, limit - len(pieces) * PIECE_ROWS)
        piece = fetch_numbers(connection, _PAGE, window(plant, start, end) | {"rows": wanted})
        pieces.append(piece)
        if piece.shape[1] < PIECE_ROWS:
            return frame_of(
                [np.concatenate(parts) for parts in zip(*pieces, strict=True)], READINGS
            )
        start = int(piece[0, -1]) + 1


def read_hours(connection: Connection, plant: StoredPlant, start: int, end: int) -> pd.DataFrame:
    return frame_of(fetch_numbers(connection, _HOURS, window(plant, start, end)), HOURS)


def nearby(
    connection: Connection, plant: StoredPlant, instant: int, count: int = 4
) -> pd.DataFrame:
    """Up to `count` readings before the instant and as many from it on, however far off."""
    earlier = connection.execute(_LAST.limit(count), window(plant, EARLIEST, instant)).all()
    start = earlier[-1][0] if earlier else instant
    return read(connection, plant, start, LATEST, limit=len(earlier) + count)


def first_start(connection: Connection, plant: StoredPlant) -> int | None:
    row = connection.execute(_FIRST, window(plant, EARLIEST, LATEST)).first()
    return None if row is None else int(row[0])


def last_end(connection: Connection, plant: StoredPlant, by: int = LATEST) -> int | None:
    """The end of the last reading that was over by then."""
    before = by
    while row := connection.execute(_LAST, window(plant, EARLIEST, before)).first():
        if row[1] <= by:
            return int(row[1])
        before = row[0]
    return None


def put(connection: Connection, plant: StoredPlant, rows: pd.DataFrame) -> None:
    """Store `READINGS`. Each replaces the older ones whose time it takes."""
    plants.touch(connection, plant, learnable=True)
    if not (np.diff(rows["start"].to_numpy()) > 0).all():
        rows = rows.drop_duplicates("start", keep="last").sort_values("start")
    for piece in _pieces(rows[list(READINGS)]):
        _put_piece(connection, plant, piece)


def remove(connection: Connection, plant: StoredPlant, start: int, end: int) -> int:
    """Delete the readings that start in `[start, end)`, and count them."""
    plants.touch(connection, plant, learnable=True)
    count = delete_window(connection, readings, plant, start, end)
    if count:
        first, last = _hour_floor(start), _hour_floor(end - 1) + HOUR
        _replace_hours(connection, plant, first, last, read(connection, plant, first, last))
    return count


def _pieces(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    gaps = np.diff(rows["start"].to_numpy())
    wide = np.flatnonzero(gaps > DAY)
    widest = wide[np.argsort(gaps[wide])[-MOST_GAP_CUTS:]]
    cuts = np.union1d(widest + 1, [*range(0, len(rows), PIECE_ROWS), len(rows)])
    for first, last in pairwise(cuts):
        yield rows.iloc[first:last]


def _put_piece(connection: Connection, plant: StoredPlant, new: pd.DataFrame) -> None:
    starts, ends = _spans(new)
    first, last = int(starts[0]), _hour_floor(ends.max() - 1) + HOUR
    before = connection.execute(_LAST, window(plant, EARLIEST, first)).first()
    first = _hour_floor(before[0] if before and before[1] > first else first)

    old = read(connection, plant, first, last)
    old = old[~np.isin(old["start"].to_numpy(), starts)]
    if len(old):
        old = _make_room(connection, plant, old, starts, ends)
    put_columns(connection, readings, columns_of(new, plant.key))
    merged = pd.concat([old, new]).sort_values("start") if len(old) else new
    _replace_hours(connection, plant, first, last, merged)


def _make_room(
    connection: Connection, plant: StoredPlant, old: pd.DataFrame, starts: Ints, ends: Ints
) -> pd.DataFrame:
    """Delete the old readings that new ones displace, and return the rest.

    One that began before them is cut short instead, as its step may only have been assumed.
    """
    old_starts, old_ends = _spans(old)
    displaced = _displaced(old, starts, ends)
    if not displaced.any():
        return old
    room = starts[_first_met(old_starts, ends)] - old_starts
    cut, gone = displaced & (room > 0), displaced & (room <= 0)
    old = old.assign(seconds=np.where(cut, room, old_ends - old_starts))
    put_columns(connection, readings, columns_of(old[cut], plant.key))
    if doomed := old_starts[gone].tolist():
        connection.execute(_DELETE_ONE, [{"plant": plant.key, "at": at} for at in doomed])
    return old[~gone]


def _first_met(instants: Ints, ends: Ints) -> Ints:
    """For each instant, the first new reading that ends after it, or else the last one."""
    rising_ends = np.maximum.accumulate(ends)
    return np.minimum(np.searchsorted(rising_ends, instants, "right"), len(ends) - 1)


def _displaced(old: pd.DataFrame, starts: Ints, ends: Ints) -> Bools:
    """Old readings that share with new ones half of the shorter step, or more.

    A lesser overlap is a logger's jitter, and must not cost a reading.
    """
    old_starts, old_ends = _spans(old)
    ends = np.minimum(ends, np.r_[starts[1:], ends[-1]])
    covered_before = np.r_[0, np.cumsum(ends - starts)]

    def covered_until(instants: Ints) -> Ints:
        row = np.maximum(np.searchsorted(starts, instants, "right") - 1, 0)
        inside = np.clip(instants, starts[row], ends[row]) - starts[row]
        return np.asarray(covered_before[row] + inside)

    shared = covered_until(old_ends) - covered_until(old_starts)
    shorter = np.minimum(old_ends - old_starts, (ends - starts)[_first_met(old_starts, ends)])
    return np.asarray(2 * shared >= shorter)


def _replace_hours(
    connection: Connection, plant: StoredPlant, first: int, last: int, rows: pd.DataFrame
) -> None:
    delete_window(connection, hours, plant, first, last)
    put_columns(connection, hours, columns_of(summarise_hours(rows), plant.key))


def _spans(rows: pd.DataFrame) -> tuple[Ints, Ints]:
    starts = rows["start"].to_numpy()
    return starts, starts + rows["seconds"].to_numpy()


def _hour_floor(instant: int) -> int:
    return int(instant) // HOUR * HOUR
