"""Jobs that do as their arguments say, and a way to wait for them."""

import os
import signal
import sys
import time
from pathlib import Path

from app.domain import errors
from app.services import jobs

HANDLERS = dict.fromkeys(["train", "backtest", "chore", "retention"], f"{__name__}:scripted")


def scripted(context, plant_id, arguments, progress):
    """Notes each attempt's process in `log`, then takes the attempt's step from `steps`."""
    attempt = 0
    if log := arguments.get("log"):
        with Path(log).open("a") as file:
            print(os.getpid(), file=file)
        attempt = len(attempts(log)) - 1
    steps = arguments.get("steps", [])
    match steps[attempt] if attempt < len(steps) else None:
        case "hang":
            progress(0.5)
            time.sleep(600)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "bug":
            raise KeyError("an inner detail")
        case str(name):
            raise getattr(errors, name)("Post readings first.")
    print("noise that is no answer", file=sys.stdout, flush=True)
    return {"plant": plant_id, "process": os.getpid()}


def attempts(log):
    return [int(line) for line in Path(log).read_text().split()] if Path(log).exists() else []


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def finished(context, job):
    until(lambda: jobs.get(context, job.id).finished)
    return jobs.get(context, job.id)
