"""Which plants need attention: stale weather, silent meters, failed training, bands that miss."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from app.domain.errors import Notice
from app.domain.hours import as_readings
from app.domain.plant import Plant
from app.domain.time import DAY, HOUR
from app.scoring.quantiles import inside
from app.scoring.truth import Meter, daylight
from app.services.cache import CachePerContext
from app.services.context import Context
from app.services.weather.fetch import STALE_AFTER
from app.solar.sun import solar_day
from app.store import plants, readings, status
from app.store.plants import StoredPlant
from app.store.status import Vitals

RECENT_DAYS = 14
# As for a `gap` in the quality report. Nights do not count, since many loggers sleep then.
SILENT_DAYLIGHT_HOURS = 3
# A day's hours miss together. Even if they always did, a true 90% band would fall below this in
# under 1% of fortnights, and in under 4% of shorter records.
MIN_COVERAGE = 0.7
MIN_SCORED_DAYS = 7

# Room for the coverage of some 50,000 plants.
_CACHE_BYTES = 16 * 2**20
_ENTRY_BYTES = 320


@dataclass(frozen=True)
class Coverage:
    share: float | None = None
    days: int = 0


@dataclass(frozen=True)
class PlantStatus:
    plant: StoredPlant
    as_of: int
    vitals: Vitals
    coverage: Coverage
    alerts: list[Notice]


# For each plant, the hour in which its coverage was worked out, and the result.
_coverages: CachePerContext[tuple[int, Coverage]] = CachePerContext(_CACHE_BYTES)


def page(
    context: Context, after: str | None, limit: int, only: Collection[str] | None
) -> list[PlantStatus]:
    with context.database.reading() as connection:
        return _statuses(context, connection, plants.page(connection, after, limit, only))


def get(context: Context, plant_id: str) -> PlantStatus:
    with context.database.reading() as connection:
        return _statuses(context, connection, [plants.get(connection, plant_id)])[0]


def _statuses(context: Context, connection: Connection, of: list[StoredPlant]) -> list[PlantStatus]:
    now, vitals_by_key, statuses = context.now(), status.vitals(connection, of), []
    for plant in of:
        vitals, coverage = vitals_by_key[plant.key], Coverage()
        if vitals.last_forecast_at is not None and vitals.last_reading_end is not None:
            coverage = _hourly_coverage(context, connection, plant, now)
        checks = {
            "stale_weather": _stale_weather(plant, vitals, now),
            "silent_meter": _silent_meter(plant.description, vitals.last_reading_end, now),
            "training_failed": _failed_training(vitals),
            "bands_miss": _missing_bands(coverage),
        }
        alerts = [Notice(code, message) for code, message in checks.items() if message]
        statuses.append(PlantStatus(plant, now, vitals, coverage, alerts))
    return statuses


def _stale_weather(plant: StoredPlant, vitals: Vitals, now: int) -> str | None:
    issued_at = vitals.weather_issued_at
    if plant.description.weather_provider is None:
        if issued_at is None or (vitals.last_weather_end or now) > now:
            return None
        return "The posted weather forecasts have run out. Post newer ones."
    cause = vitals.fetch_error or "Fetch it now, and check that HELIODRIFT_SCHEDULE is not off."
    if issued_at is None:
        is_overdue = vitals.fetch_error or now - plant.updated_at > STALE_AFTER
        return f"No weather forecast has been fetched. {cause}" if is_overdue else None
    if now - issued_at <= STALE_AFTER:
        return None
    return f"The weather forecast is {_age(now - issued_at)} old. {cause}"


def _silent_meter(plant: Plant, last_end: int | None, now: int) -> str | None:
    if last_end is None or now - last_end < SILENT_DAYLIGHT_HOURS * HOUR:
        return None
    starts = np.arange(max(last_end, now - RECENT_DAYS * DAY), now - HOUR + 1, HOUR)
    if daylight(plant, starts, starts + HOUR).sum() < SILENT_DAYLIGHT_HOURS:
        return None
    return f"No reading has come for {_age(now - last_end)}. Check the logger, or upload an export."


def _failed_training(vitals: Vitals) -> str | None:
    """The command line trains without a job, so a later model also settles a failure."""
    if (vitals.model_created_at or 0) > (vitals.training_finished_at or 0):
        return None
    return vitals.training_error


def _missing_bands(coverage: Coverage) -> str | None:
    if coverage.share is None or coverage.days < MIN_SCORED_DAYS or coverage.share >= MIN_COVERAGE:
        return None
    return (
        f"The 90% band held {coverage.share:.0%} of the hours on the last {coverage.days} scored "
        "days. Look for a fault in the data quality report, then train again."
    )


def _hourly_coverage(
    context: Context, connection: Connection, plant: StoredPlant, now: int
) -> Coverage:
    """Worked out once an hour, as it takes far longer than the other checks."""
    cache = _coverages.of(context)
    kept = cache.get(plant.key)
    if kept is None or kept[0] != now // HOUR:
        kept = now // HOUR, _coverage(connection, plant, now)
        cache.put(plant.key, kept, _ENTRY_BYTES)
    return kept[1]


def _coverage(connection: Connection, plant: StoredPlant, now: int) -> Coverage:
    """Of the first 24 hours of one forecast a day."""
    since = (now // DAY - RECENT_DAYS) * DAY
    if not (issues := status.daily_forecasts(connection, plant, since)):
        return Coverage()
    starts = np.concatenate([issue["edges"][:24] for issue in issues])
    ends = np.concatenate([issue["edges"][1:25] for issue in issues])
    quantiles_kw = np.concatenate([issue["quantiles_kw"][:24] for issue in issues])
    if (starts % HOUR).any():
        # The stored summaries are of UTC hours, which are not this zone's.
        rows = readings.read(connection, plant, since, now)
    else:
        rows = as_readings(readings.read_hours(connection, plant, since, now))
    measured_kw = Meter.of(rows).mean_kw(starts, ends)
    is_scored = daylight(plant.description, starts, ends) & ~np.isnan(measured_kw)
    if not is_scored.any():
        return Coverage()
    # The outermost levels that are kept are 5% and 95%.
    is_held = inside(measured_kw, quantiles_kw[:, 0], quantiles_kw[:, -1])[is_scored]
    days = np.unique(solar_day(plant.description, starts[is_scored]))
    return Coverage(float(is_held.mean()), len(days))


def _age(seconds: int) -> str:
    return f"{seconds // HOUR} hours" if seconds < 2 * DAY else f"{seconds // DAY:,} days"
