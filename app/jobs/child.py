"""A process for heavy jobs, so that they take neither the server's GIL nor its memory.

The parent writes lines of JSON: its settings, then one job id at a time. The child answers with
its log records, and `null` when a job is over. It ends the moment its input does, so it cannot
outlive a killed parent.
"""

import json
import logging
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from app.domain.errors import UnavailableError
from app.domain.settings import Settings
from app.jobs.attempt import OUTAGE_PAUSE_SECONDS, attempt
from app.jobs.kinds import Handlers
from app.services.context import Context
from app.store.database import Database

# Requests come first when the cores are short.
NICENESS = 5
# Threads gain nothing on matrices this small, and would take the requests' cores.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


class ChildProcess:
    """The parent's side."""

    def __init__(self, context: Context, handlers: Handlers) -> None:
        # With -P and our own path, no `app` in the working folder can stand in for this one.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=ONE_THREAD | os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            text=True,
            start_new_session=True,  # Ctrl-C is for the parent, which then ends us in good order
        )
        assert self._process.stdin and self._process.stdout
        self._orders, self._answers = self._process.stdin, self._process.stdout
        url = context.database.engine.url.render_as_string(hide_password=False)
        settings = context.settings.model_dump(mode="json", exclude={"admin_key"})
        _send(self._orders, [settings | {"database_url": url}, dict(handlers)])

    @property
    def ended(self) -> bool:
        return self._process.poll() is not None

    def run(self, job_id: str) -> bool:
        """Make one attempt at the job. False if the process ended instead."""
        with suppress(OSError, ValueError):
            _send(self._orders, job_id)
            for line in self._answers:
                if (record := json.loads(line)) is None:
                    return True
                name, level, message = record
                logging.getLogger(name).log(level, "%s", message)
        return False

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._answers.close()
        with suppress(OSError):
            self._orders.close()


class _ToParent(logging.Handler):
    def __init__(self, answers: IO[str]) -> None:
        super().__init__()
        self._answers = answers

    def emit(self, record: logging.LogRecord) -> None:
        _send(self._answers, [record.name, record.levelno, self.format(record)])


def _send(pipe: IO[str], message: object) -> None:
    pipe.write(json.dumps(message) + "\n")
    pipe.flush()


def _listen(orders: queue.SimpleQueue[Any]) -> None:
    for line in sys.stdin:
        orders.put(json.loads(line))
    os._exit(0)


def _serve_parent() -> None:
    # Whatever a library prints must not be taken for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    orders: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[orders], daemon=True).start()

    values, handlers = orders.get()
    settings = Settings(**values)
    logging.basicConfig(handlers=[_ToParent(answers)], format="%(message)s")
    logging.getLogger("app").setLevel(settings.log_level.upper())
    context = Context(settings, Database(settings.database_url))
    while True:
        try:
            attempt(context, orders.get(), handlers)
        except UnavailableError:
            time.sleep(OUTAGE_PAUSE_SECONDS)  # It is logged, and the job will come again.
        _send(answers, None)


if __name__ == "__main__":
    try:
        _serve_parent()
    except Exception:
        logging.exception("the job process failed")
    os._exit(1)
