"""How a route hands long work to a job, and waits for it if asked to."""

import asyncio
import time
from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from app.api.problems import declared
from app.api.replies import json_reply
from app.api.schemas.common import Time
from app.api.service import Service, service_of
from app.domain.time import format_instant
from app.services import jobs
from app.store.jobs import Job, Status

WAIT_SECONDS = 60
_FIRST_POLL_SECONDS = 0.02
_LONGEST_POLL_SECONDS = 0.5


class JobReply(BaseModel):
    id: str
    status: Status
    progress: float = Field(description="The share of the work that is done, from 0 to 1.")
    result: dict[str, Any] | None = Field(description="Set once it has succeeded.")
    error: str | None = Field(description="The cause and the cure, once it has failed.")
    kind: str = Field(examples=["train"])
    plant: str | None
    created_at: Time
    started_at: Time | None
    finished_at: Time | None


# The keyword arguments of a route that returns `submit_job`'s reply.
JOB_ROUTE: dict[str, Any] = {
    "status_code": 202,
    "response_model": JobReply,
    "response_description": "The job is under way. Poll the `Location`.",
    "responses": {
        200: {"model": JobReply, "description": "With `wait`: it succeeded or failed."},
        **declared(409),
    },
}


async def submit_job(
    request: Request, kind: str, plant_id: str, arguments: Mapping[str, Any], wait: bool
) -> Response:
    service = service_of(request)
    job = await run_in_threadpool(jobs.submit, service.context, kind, plant_id, arguments)
    if wait:
        job = await outcome(service, job)
    reply = json_reply(describe_job(job), 200 if job.finished else 202)
    reply.headers["Location"] = f"{request.scope.get('root_path', '')}/v1/jobs/{job.id}"
    return reply


async def outcome(service: Service, job: Job) -> Job:
    """The job when it is over, or when the wait is. Between looks it holds no thread."""
    deadline, pause = time.monotonic() + WAIT_SECONDS, _FIRST_POLL_SECONDS
    while not (job.finished or service.stopping or time.monotonic() >= deadline):
        await asyncio.sleep(pause)
        pause = min(pause * 1.2, _LONGEST_POLL_SECONDS)
        job = await run_in_threadpool(jobs.get, service.context, job.id)
    return job


def describe_job(job: Job) -> dict[str, Any]:
    times = {name: getattr(job, name) for name in ("created_at", "started_at", "finished_at")}
    return {
        "id": job.id,
        "status": job.status,
        "progress": job.progress,
        "result": job.result,
        "error": job.error,
        "kind": job.kind,
        "plant": job.plant_id,
        **{name: None if at is None else format_instant(at) for name, at in times.items()},
    }
