"""Timed work. Both runners call `tick`, which queues a job for each plant whose time has come.

What is due follows from the database alone. So a tick that comes twice doubles nothing, and the
first one after a stop makes up for those that were missed.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import time, timedelta

from sqlalchemy import Connection

from app.domain.errors import NotFoundError, UnavailableError
from app.domain.time import DAY, EARLIEST, HOUR, LATEST, MINUTE, local_date, local_instant
from app.services.context import Context
from app.services.jobs import enqueue
from app.store import duties, models, plants, readings, weather
from app.store.plants import StoredPlant

TICK_SECONDS = MINUTE
# A floor under the providers' own pace, should a fetch fail before it can set its next time.
FETCH_GAP_SECONDS = 5 * MINUTE
RETENTION_EVERY_SECONDS = 6 * HOUR
# When forecasts are stored to be scored later. 18:00 is when a day-ahead plan is made.
ISSUE_CLOCKS = (time(0), time(6), time(12), time(18))

PlantDuty = Callable[[Context, Connection, StoredPlant], None]


def tick(context: Context) -> None:
    # An outage is logged where it is met, and the next tick makes up for this one.
    with suppress(UnavailableError):
        _fetch_weather(context)
        _daily(context, "retraining", [context.settings.retrain_at], queue_retraining)
        _daily(context, "issuing", ISSUE_CLOCKS, _queue_issue)
        _apply_retention(context)


def queue_retraining(context: Context, connection: Connection, plant: StoredPlant) -> None:
    """If the plant has new data, train each method that it has, and `auto` if that is new."""
    if not duties.claim_new_data(connection, plant):
        return
    metered_until = readings.last_end(connection, plant, context.now())
    methods = models.methods(connection, plant)
    if metered_until is not None and _auto_may_be_new(connection, plant, methods):
        enqueue(context, connection, "train", plant, {"method": "auto"}, timed=True)
    for method in methods:
        model = models.newest(connection, plant, method)
        # One that was trained with `until` may have left the newest readings out.
        if model and (
            model.data_revision < plant.data_revision or model.data_end + DAY < (metered_until or 0)
        ):
            enqueue(context, connection, "train", plant, {"method": method}, timed=True)


def _auto_may_be_new(connection: Connection, plant: StoredPlant, methods: list[str]) -> bool:
    """A plant has no model yet, or made do without weather and has some by now."""
    if not methods:
        return True
    lacks_best = plant.description.kind == "solar" and "jacobi" not in methods
    return lacks_best and not weather.read(connection, plant, EARLIEST, LATEST, limit=1).empty


def _fetch_weather(context: Context) -> None:
    now = context.now()
    with context.database.reading() as connection:
        due = duties.plants_to_fetch(connection, now, now - FETCH_GAP_SECONDS)
    _for_each(context, due, _queue_fetch)


def _queue_fetch(context: Context, connection: Connection, plant: StoredPlant) -> None:
    enqueue(context, connection, "fetch_weather", plant, {}, timed=True)


def _queue_issue(context: Context, connection: Connection, plant: StoredPlant) -> None:
    """A forecast is worth keeping only if readings will come to score it against."""
    if readings.last_end(connection, plant) is not None:
        enqueue(context, connection, "issue", plant, {}, timed=True)


def _daily(context: Context, name: str, clocks: Sequence[time], duty: PlantDuty) -> None:
    """Serve the plants whose own clock has passed one of `clocks` since the last tick."""
    now = context.now()
    with context.database.reading() as connection:
        since = duties.done_at(connection, name) or now
        zones = [
            zone
            for zone in duties.timezones(connection)
            if any(_last_time(clock, zone, now) > since for clock in clocks)
        ]
        due = duties.plants_in(connection, zones) if zones else []
    _for_each(context, due, duty)
    with context.database.writing() as connection:
        duties.mark_done(connection, name, now)


def _last_time(clock: time, timezone: str, now: int) -> int:
    today = local_date(now, timezone)
    instant = local_instant(today, clock, timezone)
    return instant if instant <= now else local_instant(today - timedelta(days=1), clock, timezone)


def _for_each(context: Context, plant_ids: Iterable[str], duty: PlantDuty) -> None:
    """One transaction a plant, so that a large fleet holds up no upload."""
    for plant_id in plant_ids:
        with suppress(NotFoundError), context.database.writing() as connection:
            duty(context, connection, plants.get(connection, plant_id))


def _apply_retention(context: Context) -> None:
    now = context.now()
    with context.database.writing() as connection:
        if now - (duties.done_at(connection, "retention") or 0) >= RETENTION_EVERY_SECONDS:
            duties.mark_done(connection, "retention", now)
            enqueue(context, connection, "retention", None, {}, timed=True)
