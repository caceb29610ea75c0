"""`heliodrift worker`: runs a PostgreSQL database's jobs through procrastinate."""

import asyncio
import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Any

from procrastinate import App, BaseRetryStrategy, PsycopgConnector, RetryDecision
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job, Status
from psycopg_pool import AsyncConnectionPool

from app.domain.errors import InvalidInputError, UnavailableError
from app.jobs.attempt import OUTAGE_PAUSE_SECONDS
from app.jobs.executor import Executor
from app.jobs.kinds import HANDLERS, Handlers
from app.jobs.schedule import tick
from app.services.context import Context
from app.store import jobs
from app.store.database import CONNECT_WAIT_SECONDS
from app.store.jobs import Lane
from app.store.queue import RUN_JOB

logger = logging.getLogger(__name__)

# Timed duties have a queue of their own, so that no backlog delays them.
DUTIES = "duties"
# A worker that has been silent for this long is taken for dead (procrastinate's default).
STALLED_SECONDS = 30
HEARTBEATS_MISSED = 6
# New jobs are announced at once; only retries and take-overs wait for this.
POLL_SECONDS = 1.0
# A job may finish in this time after a stop signal. Docker kills after 10 seconds.
STOP_GRACE_SECONDS = 5


class _UnfinishedError(Exception):
    def __init__(self, wait_seconds: int) -> None:
        self.wait_seconds = wait_seconds


class _UntilFinished(BaseRetryStrategy):
    """`app.jobs.attempt` counts the attempts and ends a job. Until it has, deliver it again."""

    def get_retry_decision(self, *, exception: BaseException, job: Job) -> RetryDecision:
        wait = (
            exception.wait_seconds
            if isinstance(exception, _UnfinishedError)
            else OUTAGE_PAUSE_SECONDS
        )
        return RetryDecision(retry_in={"seconds": wait})


def run_worker(
    context: Context,
    heartbeat_file: Path | None = None,
    *,
    handlers: Handlers = HANDLERS,
    stalled_seconds: int = STALLED_SECONDS,
) -> None:
    """Work until SIGINT or SIGTERM, through any outage of the database."""
    if context.database.is_sqlite:
        raise InvalidInputError(
            "A worker needs PostgreSQL: set HELIODRIFT_DATABASE_URL to a postgresql:// URL. "
            "With SQLite, `heliodrift serve` runs the jobs itself."
        )
    # They log every delivery, and a traceback for every outage. We log both, in a line each.
    for library in ("procrastinate", "psycopg.pool"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    asyncio.run(_Worker(context, handlers, stalled_seconds).run(heartbeat_file))


class _Worker:
    def __init__(self, context: Context, handlers: Handlers, stalled_seconds: int) -> None:
        self._context, self._stalled_seconds = context, stalled_seconds
        self._executors = {
            lane.value: Executor(context, handlers, apart=lane is not Lane.CHORES) for lane in Lane
        }
        self._stop = asyncio.Event()

    async def run(self, heartbeat_file: Path | None) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, self._stop.set)
        queues = [asyncio.create_task(self._serve(queue)) for queue in (*self._executors, DUTIES)]
        logger.info("worker started")
        while not await self._stops_within(self._stalled_seconds / HEARTBEATS_MISSED):
            await asyncio.to_thread(self._look_after, heartbeat_file)

        for queue in queues:
            queue.cancel()
        await asyncio.wait(queues, timeout=STOP_GRACE_SECONDS)
        for executor in self._executors.values():
            await asyncio.to_thread(executor.interrupt)
        await asyncio.wait(queues)
        logger.info("worker stopped")

    async def _stops_within(self, seconds: float) -> bool:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stop.wait(), seconds)
        return self._stop.is_set()

    def _look_after(self, heartbeat_file: Path | None) -> None:
        for executor in self._executors.values():
            executor.rest()
        if heartbeat_file is not None:
            with suppress(UnavailableError, OSError), self._context.database.reading():
                heartbeat_file.touch()

    async def _serve(self, queue: str) -> None:
        """procrastinate's worker ends when it loses the database, so start it again."""
        while True:
            try:
                async with self._app(queue).open_async() as app:
                    await app.run_worker_async(
                        queues=[queue],
                        concurrency=2 if queue == DUTIES else 1,
                        listen_notify=queue != DUTIES,
                        delete_jobs="always",
                        install_signal_handlers=False,
                        fetch_job_polling_interval=POLL_SECONDS,
                        update_heartbeat_interval=self._stalled_seconds / HEARTBEATS_MISSED,
                        stalled_worker_timeout=self._stalled_seconds,
                    )
            except Exception as error:
                cause = " ".join(str(error.__cause__ or error).split())
                logger.warning("the %s queue was lost, and is opened again: %s", queue, cause)
            if await self._stops_within(POLL_SECONDS):
                return

    def _app(self, queue: str) -> App:
        connector = PsycopgConnector(
            conninfo=self._context.database.conninfo,
            kwargs=self._context.database.connect_options,
            min_size=1,
            max_size=2,
            timeout=CONNECT_WAIT_SECONDS,
            pool_factory=_ImpatientPool,
        )
        app = App(connector=connector)
        if queue == DUTIES:
            self._add_duties(app)
        else:

            @app.task(name=RUN_JOB, retry=_UntilFinished())
            def run_job(job_id: str) -> None:
                self._run_job(self._executors[queue], job_id)

        return app

    def _run_job(self, executor: Executor, job_id: str) -> None:
        executor.attempt(job_id)
        with self._context.database.reading() as connection:
            job = jobs.find(connection, job_id)
        if job is not None and not job.finished:
            raise _UnfinishedError(max(job.run_after - self._context.now(), 0))

    def _add_duties(self, app: App) -> None:
        """Every worker offers each periodic task, and procrastinate lets one of them run it."""

        @app.periodic(cron=f"* * * * * */{self._stalled_seconds // 3}")
        @app.task(name="take_over", queue=DUTIES, queueing_lock="take_over")
        async def take_over(timestamp: int) -> None:
            manager = app.job_manager
            for job in await manager.get_stalled_jobs(
                seconds_since_heartbeat=self._stalled_seconds
            ):
                # Its worker may have come back and finished it just now.
                with suppress(ConnectorException):
                    if job.task_name == RUN_JOB:
                        logger.warning("taking over job %s", job.task_kwargs["job_id"])
                        await manager.retry_job(job)
                    else:
                        await manager.finish_job(job, Status.FAILED, delete_job=True)

        @app.task(name="tick", queue=DUTIES, queueing_lock="tick")
        def run_tick(timestamp: int) -> None:
            tick(self._context)

        if self._context.settings.schedule:
            app.periodic(cron="* * * * *")(run_tick)


class _ImpatientPool(AsyncConnectionPool[Any]):
    """Gives up on opening soon, as psycopg's own retries grow to be half a minute apart."""

    async def open(self, wait: bool = False, timeout: float = CONNECT_WAIT_SECONDS) -> None:
        await super().open(wait, timeout)
