"""Runs the jobs of a SQLite database inside `heliodrift serve`."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from app.domain.errors import UnavailableError
from app.jobs.attempt import OUTAGE_PAUSE_SECONDS
from app.jobs.executor import Executor
from app.jobs.kinds import HANDLERS, Handlers
from app.jobs.schedule import TICK_SECONDS, tick
from app.services.context import Context
from app.store import jobs
from app.store.jobs import Lane

logger = logging.getLogger(__name__)

# How soon a job from another process, or a retry, is noticed.
POLL_SECONDS = 0.5
# How long a shutdown waits for a job in a thread. One that it leaves behind runs again.
STOP_WAIT_SECONDS = 3


@contextmanager
def running_jobs(
    context: Context, *, in_threads: bool = False, handlers: Handlers = HANDLERS
) -> Iterator[None]:
    """Run requested and timed jobs for as long as the block lasts.

    PostgreSQL's jobs are left to `heliodrift worker`. With `in_threads`, the jobs of either
    database run in this process, on the context's clock.
    """
    if not (context.database.is_sqlite or in_threads):
        yield
        return
    stop = threading.Event()
    thread = threading.Thread(
        target=_lead, args=[context, handlers, in_threads, stop], name="jobs", daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _lead(context: Context, handlers: Handlers, in_threads: bool, stop: threading.Event) -> None:
    """Of the processes on one file, one runs the jobs. Another takes over when that one ends."""
    with ExitStack() as stack:
        if context.database.is_sqlite:
            while (lock := _try_lock(context.database.file)) is None:
                if stop.wait(POLL_SECONDS):
                    return
            stack.enter_context(closing(lock))
        for lane in Lane:
            apart = not in_threads and lane is not Lane.CHORES
            executor = Executor(context, handlers, apart=apart)
            thread = threading.Thread(
                target=_run_lane, args=[context, lane, executor, stop], name=lane, daemon=True
            )
            thread.start()
            stack.callback(thread.join, STOP_WAIT_SECONDS)
            stack.callback(executor.interrupt)
        if context.settings.schedule:
            stack.enter_context(_ticking(context))
        stop.wait()
        with context.job_submitted:
            context.job_submitted.notify_all()


def _try_lock(database_file: Path) -> sqlite3.Connection | None:
    """An empty database, held open: a file lock on every system, which a kill releases too."""
    lock = None
    try:
        lock = sqlite3.connect(f"{database_file}-jobs.lock", timeout=0, isolation_level=None)
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            logger.warning("jobs wait, as %s-jobs.lock cannot be made: %s", database_file, error)
        if lock is not None:
            lock.close()
        return None
    return lock


@contextmanager
def _ticking(context: Context) -> Iterator[None]:
    from apscheduler.schedulers.background import BackgroundScheduler

    logging.getLogger("apscheduler").setLevel(logging.WARNING)
    scheduler = BackgroundScheduler(timezone=UTC)
    scheduler.add_job(
        tick,
        "interval",
        args=[context],
        seconds=TICK_SECONDS,
        next_run_time=datetime.now(UTC),
        misfire_grace_time=None,
    )
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()


def _run_lane(context: Context, lane: Lane, executor: Executor, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            with context.database.reading() as connection:
                job_id = jobs.next_due(connection, lane, context.now())
            if job_id is not None:
                executor.attempt(job_id)
                continue
            executor.rest()
            with context.job_submitted:
                context.job_submitted.wait(0 if stop.is_set() else POLL_SECONDS)
        except UnavailableError:
            stop.wait(OUTAGE_PAUSE_SECONDS)
        except Exception:
            logger.exception("the %s lane met an internal error", lane)
            stop.wait(OUTAGE_PAUSE_SECONDS)
