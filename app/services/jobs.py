"""Submits long work and reports on it. `app.jobs` runs it."""

from collections.abc import Collection, Mapping
from typing import Any

import orjson
from sqlalchemy import Connection

from app.domain.errors import HeliodriftError, NotFoundError
from app.services.context import Context
from app.store import jobs, plants
from app.store.database import to_json
from app.store.jobs import Job, Lane
from app.store.plants import StoredPlant

# Every other kind is a chore: it waits for a network or a disk, and computes little.
LANES = {
    "train": Lane.TRAINING,
    "issue": Lane.TRAINING,
    "backtest": Lane.BACKTESTS,
    "nowcast_backtest": Lane.BACKTESTS,
}


class QueueFullError(HeliodriftError):
    """More requested jobs are waiting than the settings allow."""


def submit(
    context: Context, kind: str, plant_id: str | None, arguments: Mapping[str, Any] | None = None
) -> Job:
    """Queue a job that a user asked for. If the same one is still waiting, that one is it."""
    with context.database.writing() as connection:
        plant = None if plant_id is None else plants.get(connection, plant_id)
        job = enqueue(context, connection, kind, plant, arguments or {}, timed=False)
    with context.job_submitted:
        context.job_submitted.notify_all()
    return job


def enqueue(
    context: Context,
    connection: Connection,
    kind: str,
    plant: StoredPlant | None,
    arguments: Mapping[str, Any],
    *,
    timed: bool,
) -> Job:
    """Queue a job in the caller's transaction. Timed jobs go last, and are never refused."""
    if plant is not None:
        plants.hold(connection, plant)
    arguments = orjson.loads(to_json(dict(arguments)))
    for job in jobs.unfinished(connection, kind, plant):
        # A running job may have missed the newest data. The schedule will come round again.
        stands_in = timed or (job.status == "queued" and not job.timed and not job.attempts)
        if stands_in and job.arguments == arguments:
            return job
    limit = context.settings.max_queued_jobs
    if not timed and jobs.count_requested(connection) >= limit:
        raise QueueFullError(
            f"{limit} jobs are waiting already. Try again when some have finished, "
            "or raise HELIODRIFT_MAX_QUEUED_JOBS."
        )
    lane = LANES.get(kind, Lane.CHORES)
    return jobs.add(connection, kind, lane, plant, arguments, context.now(), timed=timed)


def get(context: Context, job_id: str, only: Collection[str] | None = None) -> Job:
    """`only` holds the plants whose jobs the caller may see."""
    with context.database.reading() as connection:
        job = jobs.find(connection, job_id, only)
    if job is None:
        raise NotFoundError(
            f"There is no job {job_id!r}. A job is deleted with its plant, "
            f"or {context.settings.keep_jobs_days} days after it ends."
        )
    return job
