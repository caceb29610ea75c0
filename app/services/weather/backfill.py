"""Finds the weather for a plant's uploaded history, then has a model trained on it."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from app.domain.arrays import Ints
from app.domain.errors import HeliodriftError, MissingDataError, Notice
from app.domain.series import WEATHER
from app.domain.time import DAY, EARLIEST, LATEST, day_start, to_datetime
from app.methods.base import Progress
from app.providers import open_meteo
from app.providers.base import Cell, ProviderError, RefusedError
from app.providers.catalogue import PROVIDERS
from app.providers.client import Client
from app.providers.hourly import is_useful
from app.services import jobs
from app.services.context import Context
from app.services.weather.fetch import BACKFILL, FETCH, provider_of
from app.services.weather.provider_memory import open_client
from app.store import fetches, plants, readings, weather
from app.store.plants import StoredPlant

logger = logging.getLogger(__name__)

_SOURCE = "open-meteo"
_DAYS_PER_REQUEST = 92
# Reanalysis is more accurate than any forecast, and teaches a model bands that are too narrow. So
# it is left out once real forecasts cover every season.
_ENOUGH_FORECAST_DAYS = 365
# ERA5 is 5 days late, so a more recent day without values may get them yet.
_SETTLED_AFTER_DAYS = 7
# A position corrected by this much, some 30 km, has had another place's weather.
_ELSEWHERE_DEGREES = 0.3

Archive = Callable[[Client, Cell, date, date], pd.DataFrame]


def after_description(context: Context, plant: StoredPlant) -> None:
    """A new plant, position or provider gets its weather at once."""
    description = plant.description
    if description.weather_provider is None:
        return
    subject = f"{description.weather_provider},{Cell.of(description)}"
    with _as_a_favour(plant):
        with context.database.writing() as connection, fetches.amending(connection, plant) as state:
            if state.subject == subject:
                return
            state.subject, state.next_at, state.backfilled = subject, None, []
            position = description.latitude, description.longitude
            if state.position and math.dist(state.position, position) > _ELSEWHERE_DEGREES:
                fetches.remove_fetched_weather(connection, plant)
                state.succeeded_at = None
            state.position = position
        if context.settings.schedule:
            jobs.submit(context, FETCH, plant.id)
        after_upload(context, plant, EARLIEST, LATEST)


def after_upload(context: Context, plant: StoredPlant, start: int, end: int) -> list[Notice]:
    """Queue a backfill if these readings lack weather, and say so."""
    provider = plant.description.weather_provider
    if provider is None or start > context.now() - DAY:
        return []
    with _as_a_favour(plant):
        with context.database.reading() as connection:
            asked = fetches.get(connection, plant).backfilled
            days = len(_except(_bare_days(connection, plant, start, end, context.now()), asked))
        if not days:
            return []
        lack = f"{days} {'day' if days == 1 else 'days'} of these readings came without weather."
        # Open-Meteo has terms of its own, so a user of another service must ask for it.
        if provider != _SOURCE or not context.settings.schedule:
            cure = f"POST /v1/plants/{plant.id}/weather/backfill fetches it from Open-Meteo."
            return [Notice("weather_missing", f"{lack} {cure}")]
        job = jobs.submit(context, BACKFILL, plant.id)
        return [Notice("weather_backfill", f"{lack} Job {job.id} fetches it; a training follows.")]
    return []


def backfill_job(
    context: Context, plant_id: str, arguments: Mapping[str, Any], progress: Progress
) -> dict[str, Any]:
    requested = bool(arguments.get("requested"))
    with context.database.reading() as connection:
        plant = plants.get(connection, plant_id)
    _mark_unfinished(context, plant, False)
    with context.database.reading() as connection:
        if readings.first_start(connection, plant) is None:
            raise MissingDataError("There are no readings to find weather for. Upload them first.")
        metered = _metered_days(connection, plant, EARLIEST, LATEST, context.now())
        bare = _bare_days(connection, plant, EARLIEST, LATEST, context.now())
        days = bare if requested else _except(bare, fetches.get(connection, plant).backfilled)
    filler = _Filler(context, plant, open_client(context, insist=requested))

    forecast = filler.fill(open_meteo.previous_runs, _since(days, open_meteo.PREVIOUS_RUNS_SINCE))
    progress(0.5)
    rest = _since(np.setdiff1d(days, forecast), open_meteo.REANALYSIS_SINCE)
    if len(metered) - len(bare) + len(forecast) >= _ENOUGH_FORECAST_DAYS:
        rest = rest[:0]
    observed = filler.fill(open_meteo.reanalysis, rest)

    in_vain = np.setdiff1d(days, np.r_[forecast, observed])
    settled = in_vain[in_vain < context.now() // DAY - _SETTLED_AFTER_DAYS]
    with context.database.writing() as connection, fetches.amending(connection, plant) as state:
        state.backfilled += _unbroken(settled)
    filled = len(forecast) + len(observed)
    if filler.refusals and not filled:
        raise filler.refusals[0]
    training = jobs.submit(context, "train", plant_id, {"method": "auto"}) if filled else None
    return {
        "forecast_days": len(forecast),
        "observed_days": len(observed),
        "days_without_weather": len(bare) - filled,
        "training_job": training.id if training else None,
        "warnings": filler.notices(len(observed)),
    }


class _Filler:
    """Stores each piece as it comes, so that a backfill that is cut short resumes where it was."""

    def __init__(self, context: Context, plant: StoredPlant, client: Client) -> None:
        self._context, self._plant, self._client = context, plant, client
        # A model must not learn from a column that its own provider will never deliver.
        self._columns = [*WEATHER, *PROVIDERS[provider_of(plant)].COLUMNS]
        self.refusals: list[ProviderError] = []

    def fill(self, archive: Archive, days: Ints) -> Ints:
        """The days, of these, that the archive had weather for."""
        filled = [days[:0]]
        cell = Cell.of(self._plant.description)
        # The newest first: a refusal is mostly that the archive does not reach so far back.
        for first, last in reversed(_ranges(days, _DAYS_PER_REQUEST)):
            try:
                rows = archive(self._client, cell, _date(first), _date(last))
            except RefusedError as refusal:
                self.refusals.append(refusal)
                break
            except ProviderError:
                _mark_unfinished(self._context, self._plant, True)
                raise
            rows = rows.filter(self._columns)
            rows = rows[
                np.isin(rows["start"] // DAY, days) & is_useful(self._plant.description, rows)
            ]
            if len(rows):
                with self._context.database.writing() as connection:
                    weather.put(connection, self._plant, rows, _SOURCE)
                filled.append(_mostly_covered(rows["start"]))
        return np.unique(np.concatenate(filled))

    def notices(self, observed_days: int) -> list[Notice]:
        notices = [Notice("weather_refused", str(refusal)) for refusal in self.refusals]
        if observed_days:
            message = (
                f"For {observed_days} days no past forecast was to be had, so they got reanalysis, "
                "stored as observations. Bands learnt from it start out too narrow."
            )
            notices.append(Notice("weather_reanalysis", message))
        return notices


@contextmanager
def _as_a_favour(plant: StoredPlant) -> Iterator[None]:
    """The user's own request has succeeded by now, and must not be reported as failed."""
    try:
        yield
    except HeliodriftError as error:
        logger.warning("could not queue the weather of %s: %s", plant.id, error)


def _mark_unfinished(context: Context, plant: StoredPlant, unfinished: bool) -> None:
    """The next fetch that succeeds takes up a backfill that a limit or an outage has ended."""
    with context.database.writing() as connection, fetches.amending(connection, plant) as state:
        state.backfill_unfinished = unfinished


def _metered_days(
    connection: Connection, plant: StoredPlant, start: int, end: int, now: int
) -> Ints:
    """The UTC days before today that have readings."""
    hours = readings.read_hours(connection, plant, start // DAY * DAY, min(end, now // DAY * DAY))
    return np.unique(hours["start"].to_numpy() // DAY)


def _bare_days(connection: Connection, plant: StoredPlant, start: int, end: int, now: int) -> Ints:
    """Those of them with weather for less than most of the day. Users' own weather counts."""
    days = _metered_days(connection, plant, start, end, now)
    if not len(days):
        return days
    rows = weather.read(connection, plant, int(days[0]) * DAY, int(days[-1] + 1) * DAY)
    hindsight = rows["issued_at"] > rows["start"]
    useful = is_useful(plant.description, rows) & ~hindsight
    return np.setdiff1d(days, _mostly_covered(rows["start"][useful]))


def _mostly_covered(hours: pd.Series) -> Ints:
    days, counts = np.unique(np.unique(hours) // DAY, return_counts=True)
    return days[counts > 12]


def _except(days: Ints, ranges: list[tuple[int, int]]) -> Ints:
    for first, last in ranges:
        days = days[(days < first) | (days > last)]
    return days


def _since(days: Ints, first: date) -> Ints:
    return days[days >= day_start(first, "UTC") // DAY]


def _ranges(days: Ints, longest: int) -> list[tuple[int, int]]:
    """Few ranges that hold all the days, none spanning more than `longest`."""
    ranges: list[tuple[int, int]] = []
    for day in days.tolist():
        if ranges and day - ranges[-1][0] < longest:
            ranges[-1] = ranges[-1][0], day
        else:
            ranges.append((day, day))
    return ranges


def _unbroken(days: Ints) -> list[tuple[int, int]]:
    runs = np.split(days, np.flatnonzero(np.diff(days) > 1) + 1)
    return [(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _date(day: int) -> date:
    return to_datetime(day * DAY).date()
