"""Jobs as users see them, on both databases. On SQLite this table is the queue as well."""

import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, Literal

from sqlalchemy import Connection, bindparam, func, insert, or_, select, update

from app.store import queue
from app.store.bulk import is_sqlite
from app.store.plants import StoredPlant
from app.store.schema import jobs, plants

Status = Literal["queued", "running", "succeeded", "failed"]
UNFINISHED = ("queued", "running")


class Lane(StrEnum):
    """A runner takes one job at a time from each lane, so a long backtest delays no fetch."""

    TRAINING = "training"
    BACKTESTS = "backtests"
    CHORES = "chores"


@dataclass(frozen=True)
class Job:
    id: str
    kind: str
    plant_id: str | None
    arguments: dict[str, Any]
    timed: bool  # the schedule asked for it, not a user
    status: Status
    progress: float
    attempts: int
    result: dict[str, Any] | None
    error: str | None
    error_type: str | None  # the name of the class in `app.domain.errors`, if it was one
    created_at: int
    run_after: int
    started_at: int | None
    finished_at: int | None
    number: int  # the order of arrival, and the cursor of `page`

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED


_JOBS = select(
    *(plants.c.id if field.name == "plant_id" else jobs.c[field.name] for field in fields(Job))
).select_from(jobs.outerjoin(plants))
_NEXT = (
    select(jobs.c.id)
    .where(jobs.c.status == bindparam("status"), jobs.c.lane == bindparam("lane"))
    .where(or_(jobs.c.attempts == 0, jobs.c.run_after <= bindparam("now")))
    .order_by(jobs.c.timed, jobs.c.number)
    .limit(1)
)


def add(
    connection: Connection,
    kind: str,
    lane: Lane,
    plant: StoredPlant | None,
    arguments: Mapping[str, Any],
    now: int,
    *,
    timed: bool,
) -> Job:
    job_id = uuid.uuid4().hex
    values = {
        "id": job_id,
        "kind": kind,
        "lane": lane.value,
        "plant_key": plant.key if plant else None,
        "arguments": dict(arguments),
        "timed": timed,
        "status": "queued",
        "progress": 0.0,
        "attempts": 0,
        "created_at": now,
        "run_after": now,
    }
    connection.execute(insert(jobs), values)
    if not is_sqlite(connection):
        queue.defer(connection, job_id, lane.value, timed=timed)
    return Job(*connection.execute(_JOBS.where(jobs.c.id == job_id)).one())


def find(connection: Connection, job_id: str, only: Collection[str] | None = None) -> Job | None:
    """`only` holds the plants whose jobs the caller may see."""
    query = _JOBS.where(jobs.c.id == job_id)
    if only is not None:
        query = query.where(plants.c.id.in_(only))
    row = connection.execute(query).first()
    return None if row is None else Job(*row)


def page(
    connection: Connection,
    before: int | None = None,
    limit: int | None = None,
    only: Collection[str] | None = None,
    *,
    kind: str | None = None,
    status: Status | None = None,
) -> list[Job]:
    """The newest first. `before` is the `number` that ended the last page."""
    query = _JOBS.order_by(jobs.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(jobs.c.number < before)
    if only is not None:
        query = query.where(plants.c.id.in_(only))
    if kind is not None:
        query = query.where(jobs.c.kind == kind)
    if status is not None:
        query = query.where(jobs.c.status == status)
    return [Job(*row) for row in connection.execute(query)]


def unfinished(connection: Connection, kind: str, plant: StoredPlant | None) -> list[Job]:
    query = _JOBS.where(
        jobs.c.plant_key == (plant.key if plant else None),
        jobs.c.kind == kind,
        jobs.c.finished_at.is_(None),
    )
    return [Job(*row) for row in connection.execute(query)]


def count_requested(connection: Connection) -> int:
    """How many of the jobs that users asked for are waiting."""
    query = select(func.count()).where(jobs.c.status == "queued", jobs.c.timed.is_(False))
    return connection.execute(query).scalar_one()


def counts(
    connection: Connection, only: Collection[str] | None = None
) -> dict[tuple[str, str], int]:
    """The number of jobs of each kind and status."""
    query = select(jobs.c.kind, jobs.c.status, func.count()).group_by(jobs.c.kind, jobs.c.status)
    if only is not None:
        query = query.join(plants).where(plants.c.id.in_(only))
    return {(kind, status): count for kind, status, count in connection.execute(query)}


def next_due(connection: Connection, lane: Lane, now: int) -> str | None:
    """For a lane's only runner: a job that was cut short, a requested one, or a timed one."""
    for status in ("running", "queued"):
        if job_id := connection.scalar(_NEXT, {"status": status, "lane": lane.value, "now": now}):
            return str(job_id)
    return None


def start(connection: Connection, job_id: str, now: int) -> Job | None:
    """Begin an attempt, unless the job is over. One that is running is taken over."""
    statement = (
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.finished_at.is_(None))
        .values(status="running", progress=0.0, attempts=jobs.c.attempts + 1, started_at=now)
    )
    return find(connection, job_id) if connection.execute(statement).rowcount else None


def amend(connection: Connection, job: Job, **values: Any) -> None:
    """Record how an attempt is going, unless a later one has taken the job over."""
    same_attempt = jobs.c.id == job.id, jobs.c.attempts == job.attempts, jobs.c.status == "running"
    connection.execute(update(jobs).where(*same_attempt).values(values))


def finish(connection: Connection, job_id: str, now: int, **outcome: Any) -> None:
    """The first attempt to reach an end decides, even one that was taken for dead."""
    statement = update(jobs).where(jobs.c.id == job_id, jobs.c.finished_at.is_(None))
    connection.execute(statement.values(finished_at=now, **outcome))


def release(connection: Connection, job_id: str, *, forgive: bool) -> None:
    """Queue a job again whose attempt was cut short. With `forgive`, that one does not count."""
    statement = update(jobs).where(jobs.c.id == job_id, jobs.c.status == "running")
    attempts = jobs.c.attempts - int(forgive)
    connection.execute(statement.values(status="queued", progress=0.0, attempts=attempts))
