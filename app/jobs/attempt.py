"""One attempt at a job, the same under both runners."""

import logging
import math
import pkgutil
import random
import time
from contextlib import suppress
from typing import Any

import orjson

from app.domain.errors import HeliodriftError, UnavailableError
from app.jobs.kinds import Handlers
from app.methods.base import Progress
from app.services.context import Context
from app.store import jobs
from app.store.database import to_json
from app.store.jobs import Job

logger = logging.getLogger(__name__)

# An outage is waited out for about 5, 25 and 125 seconds. A death of the process counts too, so a
# job that exhausts the memory does not do so for ever.
MAX_ATTEMPTS = 4
BACK_OFF_BASE_SECONDS = 5
PROGRESS_EVERY_SECONDS = 0.5
# How long a runner waits when the database takes no record at all.
OUTAGE_PAUSE_SECONDS = 2

_KEPT_DYING = (
    f"The job was cut short {MAX_ATTEMPTS} times. Check that the service has enough memory "
    "and disk, and submit the job again."
)
_OUR_FAULT = "The job met an internal error. The log has the details; please report them."


def attempt(context: Context, job_id: str, handlers: Handlers) -> None:
    """Run a job, and record that it is over or when to try it again.

    This raises only when the database does not take the record.
    """
    with context.database.writing() as connection:
        job = jobs.start(connection, job_id, context.now())
    if job is None:
        return
    began = time.monotonic()
    outcome = _outcome(context, job, handlers)
    with context.database.writing() as connection:
        if outcome["status"] == "queued":
            jobs.amend(
                connection, job, run_after=context.now() + _back_off(job.attempts), **outcome
            )
        else:
            jobs.finish(connection, job.id, context.now(), **outcome)
    _log(job, outcome, time.monotonic() - began)


def _outcome(context: Context, job: Job, handlers: Handlers) -> dict[str, Any]:
    if job.attempts > MAX_ATTEMPTS:
        return {"status": "failed", "error": _KEPT_DYING}
    try:
        handler = pkgutil.resolve_name(handlers[job.kind])
        result = handler(context, job.plant_id, job.arguments, _reporter(context, job))
        return {"status": "succeeded", "progress": 1.0, "result": orjson.loads(to_json(result))}
    except HeliodriftError as error:
        if isinstance(error, UnavailableError) and job.attempts < MAX_ATTEMPTS:
            return {"status": "queued", "progress": 0.0}
        message = str(error).replace("\0", "")
        return {"status": "failed", "error": message, "error_type": type(error).__name__}
    except Exception:
        logger.exception("job %s met an internal error", job.id)
        return {"status": "failed", "error": _OUR_FAULT}


def _back_off(attempts: int) -> int:
    """With jitter, so that a fleet's jobs do not all come back in the same second."""
    return math.ceil(math.pow(BACK_OFF_BASE_SECONDS, attempts) * random.uniform(0.8, 1.2))


def _reporter(context: Context, job: Job) -> Progress:
    last_time, last_share = -math.inf, 0.0

    def report(share: float) -> None:
        nonlocal last_time, last_share
        if share > last_share and time.monotonic() - last_time >= PROGRESS_EVERY_SECONDS:
            last_share = min(float(share), 1.0)
            # Progress is not worth failing for.
            with suppress(UnavailableError), context.database.writing() as connection:
                jobs.amend(connection, job, progress=last_share)
            last_time = time.monotonic()

    return report


def _log(job: Job, outcome: dict[str, Any], seconds: float) -> None:
    status = outcome["status"]
    logger.log(
        logging.INFO if status == "succeeded" else logging.WARNING,
        "job %s (%s) %s after %.1f s%s",
        job.id,
        f"{job.kind} of {job.plant_id}" if job.plant_id else job.kind,
        "met an outage and is queued again" if status == "queued" else status,
        seconds,
        f": {outcome['error']}" if "error" in outcome else "",
    )
