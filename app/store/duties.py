"""What the schedule has done, and which plants it has yet to serve."""

from collections.abc import Collection

from sqlalchemy import Connection, exists, or_, select, update

from app.store.bulk import put_row
from app.store.plants import StoredPlant
from app.store.schema import duties, jobs, plants, weather_fetches

_TIMEZONE = plants.c.description["timezone"].as_string()
_HAS_NEW_DATA = plants.c.data_revision > plants.c.retrained_revision


def done_at(connection: Connection, name: str) -> int | None:
    instant: int | None = connection.scalar(select(duties.c.done_at).where(duties.c.name == name))
    return instant


def mark_done(connection: Connection, name: str, now: int) -> None:
    put_row(connection, duties, name=name, done_at=now)


def timezones(connection: Connection) -> list[str]:
    return list(connection.scalars(select(_TIMEZONE).distinct()))


def plants_in(connection: Connection, zones: Collection[str]) -> list[str]:
    return list(connection.scalars(select(plants.c.id).where(_TIMEZONE.in_(zones))))


def claim_new_data(connection: Connection, plant: StoredPlant) -> bool:
    """True once for whatever the plant has received since the last claim."""
    statement = update(plants).where(plants.c.key == plant.key, _HAS_NEW_DATA)
    return bool(
        connection.execute(statement.values(retrained_revision=plants.c.data_revision)).rowcount
    )


def plants_to_fetch(connection: Connection, now: int, not_queued_since: int) -> list[str]:
    """The plants that ask for weather, whose time has come, and for which no fetch is under way."""
    under_way = exists().where(
        jobs.c.plant_key == plants.c.key,
        jobs.c.kind == "fetch_weather",
        or_(jobs.c.finished_at.is_(None), jobs.c.created_at > not_queued_since),
    )
    query = (
        select(plants.c.id)
        .outerjoin(weather_fetches)
        .where(plants.c.description["weather_provider"].as_string().is_not(None))
        .where(or_(weather_fetches.c.next_at.is_(None), weather_fetches.c.next_at <= now))
        .where(~under_way)
    )
    return list(connection.scalars(query))
