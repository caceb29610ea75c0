"""Where a lane's jobs run: chores in the calling thread, and the rest in a child process."""

import logging
import threading
import time

from app.jobs.attempt import attempt
from app.jobs.child import ChildProcess
from app.jobs.kinds import Handlers
from app.services.context import Context
from app.store import jobs

logger = logging.getLogger(__name__)

# The child's memory is given back after this long without work.
CHILD_IDLE_SECONDS = 20
# Keeps a child that dies as it starts from being started again without pause.
AFTER_DEATH_SECONDS = 0.5


class Executor:
    def __init__(self, context: Context, handlers: Handlers, *, apart: bool) -> None:
        self._context, self._handlers, self._apart = context, handlers, apart
        self._child: ChildProcess | None = None
        self._busy = threading.Lock()
        self._interrupted = threading.Event()
        self._last_work = 0.0

    def attempt(self, job_id: str) -> None:
        if not self._apart:
            attempt(self._context, job_id, self._handlers)
            return
        with self._busy:
            if self._child is None or self._child.ended:
                self._close_child()
                self._child = ChildProcess(self._context, self._handlers)
            if self._interrupted.is_set() or not self._child.run(job_id):
                self._close_child()
                self._release(job_id)
            self._last_work = time.monotonic()

    def rest(self) -> None:
        """End the child if it has been idle for long."""
        if self._busy.acquire(blocking=False):
            if time.monotonic() - self._last_work > CHILD_IDLE_SECONDS:
                self._close_child()
            self._busy.release()

    def interrupt(self) -> None:
        """End the child for good. Its job is queued again, and the attempt does not count."""
        self._interrupted.set()
        if child := self._child:
            child.kill()
        with self._busy:
            self._close_child()

    def _release(self, job_id: str) -> None:
        on_purpose = self._interrupted.wait(AFTER_DEATH_SECONDS)
        if not on_purpose:
            logger.warning("the process that ran job %s ended before the job did", job_id)
        with self._context.database.writing() as connection:
            jobs.release(connection, job_id, forgive=on_purpose)

    def _close_child(self) -> None:
        if self._child is not None:
            self._child.close()
            self._child = None
