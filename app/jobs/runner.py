"""Runs the jobs of a SQLite database inside `heliodrift serve`."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from app.domain.errors import UnavailableError
from app.jobs.attempt import attempt
from app.jobs.child import ChildProcess
from app.jobs.kinds import HANDLERS, Handlers
from app.jobs.schedule import TICK_SECONDS, tick
from app.services.context import Context
from app.store import jobs
from app.store.jobs import Lane

logger = logging.getLogger(__name__)

# How soon a job from another process, or a retry, is noticed.
POLL_SECONDS = 0.5
# The child's memory is given back after this long without work.
CHILD_IDLE_SECONDS = 20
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
            while (lock := try_runner_lock(context.database.file)) is None:
                if stop.wait(POLL_SECONDS):
                    return
            stack.enter_context(closing(lock))
        for lane in Lane:
            apart = not in_threads and lane is not Lane.CHORES
            runner = _LaneRunner(context, lane, handlers, apart, stop)
            runner.start()
            stack.callback(runner.finish)
        if context.settings.schedule:
            stack.enter_context(_ticking(context))
        stop.wait()


def try_runner_lock(database_file: Path) -> sqlite3.Connection | None:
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


class _LaneRunner(threading.Thread):
    """Takes a lane's jobs one by one, and runs them here or, if `apart`, in a child process."""

    def __init__(
        self, context: Context, lane: Lane, handlers: Handlers, apart: bool, stop: threading.Event
    ) -> None:
        super().__init__(name=f"jobs-{lane}", daemon=True)
        self._context, self._lane, self._handlers = context, lane, handlers
        self._apart, self._stopping = apart, stop
        self._child: ChildProcess | None = None
        self._last_work = 0.0

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._work_until_stopped()
            except UnavailableError:
                self._stopping.wait(POLL_SECONDS * 4)
            except Exception:
                logger.exception("the %s lane failed, and starts again", self._lane)
                self._stopping.wait(POLL_SECONDS * 4)
        self._close_child()

    def finish(self) -> None:
        with self._context.job_submitted:
            self._context.job_submitted.notify_all()
        if child := self._child:
            child.kill()
        self.join(STOP_WAIT_SECONDS)

    def _work_until_stopped(self) -> None:
        self._release(forgive=False)
        while not self._stopping.is_set():
            with self._context.database.reading() as connection:
                job_id = jobs.next_due(connection, self._lane, self._context.now())
            if job_id is None:
                self._rest()
            elif self._apart:
                self._run_apart(job_id)
            else:
                attempt(self._context, job_id, self._handlers, take_over=False)

    def _run_apart(self, job_id: str) -> None:
        self._child = self._child or ChildProcess(self._context, self._handlers)
        if self._stopping.is_set():
            return
        if not self._child.run(job_id):
            self._close_child()
            if not self._stopping.wait(POLL_SECONDS):
                logger.warning("the process that ran job %s ended before the job did", job_id)
        self._last_work = time.monotonic()
        self._release(forgive=self._stopping.is_set())

    def _release(self, *, forgive: bool) -> None:
        """Only this thread runs the lane, so whatever is marked as running was cut short."""
        with self._context.database.writing() as connection:
            jobs.release_running(connection, self._lane, forgive=forgive)

    def _rest(self) -> None:
        if time.monotonic() - self._last_work > CHILD_IDLE_SECONDS:
            self._close_child()
        with self._context.job_submitted:
            if not self._stopping.is_set():
                self._context.job_submitted.wait(POLL_SECONDS)

    def _close_child(self) -> None:
        if self._child is not None:
            self._child.close()
            self._child = None
