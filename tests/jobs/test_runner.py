import os

import psutil
import pytest

from app.jobs.runner import running_jobs
from app.services import jobs
from app.store import jobs as stored_jobs
from tests.databases import open_context
from tests.jobs.handlers import HANDLERS, attempts, finished, until
from tests.store.stored import query

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def test_a_heavy_job_runs_apart_and_outlives_a_crash_and_a_restart(context, tmp_path, caplog):
    log = str(tmp_path / "log")
    with running_jobs(context, handlers=HANDLERS):
        job = jobs.submit(context, "train", None, {"log": log, "steps": ["die", "hang", "bug"]})
        until(lambda: jobs.get(context, job.id).progress == 0.5)
        assert finished(context, jobs.submit(context, "chore", None)).status == "succeeded"
    stopped = jobs.get(context, job.id)
    assert (stopped.status, stopped.attempts) == ("queued", 1)

    with running_jobs(context, handlers=HANDLERS):
        assert finished(context, job).status == "failed"
        result = finished(context, jobs.submit(context, "train", None)).result
    assert "inner detail" in caplog.text
    assert result["process"] == attempts(log)[-1] != os.getpid()
    assert not any(map(psutil.pid_exists, attempts(log)))


def test_two_runners_on_one_file_double_nothing(context, database_url, tmp_path):
    options = {"in_threads": True, "handlers": HANDLERS}
    logs = [str(tmp_path / str(number)) for number in range(21)]
    with open_context(database_url) as second:
        first_runner = running_jobs(context, **options)
        first_runner.__enter__()
        finished(context, jobs.submit(context, "chore", None))
        with running_jobs(second, **options):
            for job in [jobs.submit(second, "train", None, {"log": log}) for log in logs[:-1]]:
                finished(context, job)
            first_runner.__exit__(None, None, None)
            finished(second, jobs.submit(second, "train", None, {"log": logs[-1]}))
    assert [len(attempts(log)) for log in logs] == [1] * len(logs)


@pytest.mark.parametrize("schedule", [True, False])
def test_the_schedule_can_be_switched_off(database_url, schedule):
    with open_context(database_url, schedule=schedule) as context:
        with running_jobs(context, in_threads=True, handlers=HANDLERS):
            finished(context, jobs.submit(context, "chore", None))
            until(lambda: not schedule or query(context, stored_jobs.page, kind="retention"))
        assert len(query(context, stored_jobs.page)) == 1 + schedule
