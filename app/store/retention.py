"""Deletes what is no longer needed. Readings, observations and point forecasts are kept."""

import numpy as np
import pandas as pd
from sqlalchemy import Connection, and_, bindparam, delete, exists, func, or_, select, tuple_

from app.domain.arrays import Ints
from app.domain.time import EARLIEST, LATEST
from app.store import nowcast, plants
from app.store.bulk import fetch_numbers
from app.store.plants import StoredPlant
from app.store.schema import jobs, models, nowcast_frames, weather
from app.store.weather import OBSERVED
from app.store.window import in_window, window

_CROWDED_HOURS = (
    select(weather.c.start)
    .where(in_window(weather), weather.c.issued_at > OBSERVED)
    .group_by(weather.c.start)
    .having(func.count() > 1)
    .order_by(weather.c.start)
)
_OTHER_ISSUES = delete(weather).where(
    weather.c.plant_key == bindparam("plant"),
    weather.c.start == bindparam("hour"),
    weather.c.issued_at > OBSERVED,
    weather.c.issued_at != bindparam("kept"),
)


def hours_with_several_issues(connection: Connection, plant: StoredPlant, before: int) -> Ints:
    hours = fetch_numbers(connection, _CROWDED_HOURS, window(plant, EARLIEST, before))
    return np.asarray(hours[0], dtype=np.int64)


def keep_only_issues(connection: Connection, plant: StoredPlant, kept: pd.DataFrame) -> int:
    """In each hour of `kept`, delete every issue but the one that it names."""
    pairs = kept[["start", "issued_at"]].to_numpy(np.int64).tolist()
    rows = [{"plant": plant.key, "hour": hour, "kept": issued_at} for hour, issued_at in pairs]
    return connection.execute(_OTHER_ISSUES, rows).rowcount if rows else 0


def delete_models(connection: Connection, plant: StoredPlant, trained_before: int) -> int:
    """Old models go, but never the one that serves a method."""
    newer = models.alias()
    superseded = exists().where(
        newer.c.plant_key == models.c.plant_key,
        newer.c.method == models.c.method,
        tuple_(newer.c.data_end, newer.c.id) > tuple_(models.c.data_end, models.c.id),
    )
    old = models.c.plant_key == plant.key, models.c.created_at < trained_before
    count = connection.execute(delete(models).where(*old, superseded)).rowcount
    if count:
        plants.touch(connection, plant)
    return count


def delete_frames(connection: Connection, plant: StoredPlant, keep_seconds: int, now: int) -> int:
    """A frame stays while it is close to the newest, or newly sent: recordings can be replayed."""
    own = nowcast_frames.c.plant_key == plant.key
    newest = connection.scalar(select(func.max(nowcast_frames.c.time)).where(own))
    if newest is None:
        return 0
    old = nowcast_frames.c.time < newest - keep_seconds
    sent_long_ago = nowcast_frames.c.received_at < now - keep_seconds
    count = connection.execute(delete(nowcast_frames).where(own, old, sent_long_ago)).rowcount
    if count:
        nowcast.forget_fits(connection, plant, EARLIEST, LATEST)
    return count


def delete_jobs(connection: Connection, ended_before: int, routine_ended_before: int) -> int:
    """Timed jobs that succeeded are many and say little, so they have a time of their own."""
    routine = and_(
        jobs.c.timed, jobs.c.status == "succeeded", jobs.c.finished_at < routine_ended_before
    )
    statement = delete(jobs).where(or_(jobs.c.finished_at < ended_before, routine))
    return connection.execute(statement).rowcount
