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

_KEPT_DYING = (
    f"The process that ran this job ended {MAX_ATTEMPTS} times before it was done. "
    "Check that it has enough memory, and submit the job again."
)
_OUR_FAULT = "The job met an internal error. The log has the details; please report them."


def attempt(context: Context, job_id: str, handlers: Handlers, *, take_over: bool) -> int | None:
    """Run a job and record its outcome. If it is to be tried again, return in how many seconds.

    This raises only when the database does not take the record.
    """
    with context.database.writing() as connection:
        job = jobs.start(connection, job_id, context.now(), take_over=take_over)
    if job is None:
        return None
    began = time.monotonic()
    outcome = _outcome(context, job, handlers)
    now, delay = context.now(), None
    if outcome["status"] == "queued":
        delay = _back_off(job.attempts)
    with context.database.writing() as connection:
        when = {"finished_at": now} if delay is None else {"run_after": now + delay}
        jobs.amend(connection, job, **outcome, **when)
    _log(job, outcome, time.monotonic() - began)
    return delay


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
    return math.ceil(BACK_OFF_BASE_SECONDS**attempts * random.uniform(0.8, 1.2))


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
