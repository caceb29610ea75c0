import subprocess
import sys

import psutil
import pytest

from app.domain.errors import InvalidInputError
from app.jobs.worker import run_worker
from app.services import jobs
from app.store import jobs as stored_jobs
from benchmarks.postgres import running_postgres
from tests.databases import open_context
from tests.jobs.handlers import attempts, finished, until
from tests.store.stored import query

WORKER = """
import logging, pathlib, sys
from app.jobs import attempt, worker
from tests.databases import open_context
from tests.jobs.handlers import HANDLERS
logging.basicConfig(level="INFO")
attempt.BACK_OFF_BASE_SECONDS, worker.STOP_GRACE_SECONDS = 1, 0.2
context = open_context(sys.argv[1], schedule=True)
worker.run_worker(context, pathlib.Path(sys.argv[2]), handlers=HANDLERS, stalled_seconds=6)
"""

on_postgres = pytest.mark.parametrize("backend", ["postgresql"])


@pytest.fixture
def start_worker(tmp_path, pytestconfig):
    started = []

    def start(url):
        heartbeat = tmp_path / f"heartbeat-{len(started)}"
        command = [sys.executable, "-c", WORKER, url, heartbeat]
        started.append(subprocess.Popen(command, cwd=pytestconfig.rootpath))
        until(heartbeat.exists)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def has_ended(process_id):
    try:
        return psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@on_postgres
def test_two_workers_share_the_work_and_take_over_from_each_other(
    database_url, start_worker, tmp_path
):
    workers = {worker.pid: worker for worker in (start_worker(database_url) for _ in range(2))}
    with open_context(database_url) as context:
        logs = [str(tmp_path / str(number)) for number in range(30)]
        for job in [jobs.submit(context, "chore", None, {"log": log}) for log in logs]:
            assert finished(context, job).status == "succeeded"
        assert [len(attempts(log)) for log in logs] == [1] * len(logs)
        assert len(until(lambda: query(context, stored_jobs.page, kind="retention"))) == 1

        log = str(tmp_path / "hanging")
        job = jobs.submit(context, "train", None, {"log": log, "steps": ["hang", "hang"]})
        (child,) = until(lambda: attempts(log))
        workers.pop(psutil.Process(child).ppid()).kill()
        until(lambda: has_ended(child))
        until(lambda: len(attempts(log)) == 2)

        (survivor,) = workers.values()
        survivor.terminate()
        assert survivor.wait(30) == 0
        stopped = jobs.get(context, job.id)
        assert (stopped.status, stopped.attempts) == ("queued", 1)
        with context.database.reading() as connection:
            deliveries = "SELECT status FROM procrastinate_jobs WHERE task_name = 'run_job'"
            assert connection.exec_driver_sql(deliveries).scalars().all() == ["todo"]


def test_a_worker_retries_and_outlives_a_restart_of_postgresql(start_worker, tmp_path):
    with running_postgres() as postgres:
        url = postgres.url(postgres.create_database())
        worker = start_worker(url)
        postgres.stop("immediate")
        postgres.start()
        with open_context(url) as context:
            arguments = {"log": str(tmp_path / "log"), "steps": ["UnavailableError"]}
            job = finished(context, jobs.submit(context, "chore", None, arguments))
    assert (job.status, job.attempts, job.result["process"]) == ("succeeded", 2, worker.pid)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_sqlite_needs_no_worker(context):
    with pytest.raises(InvalidInputError, match="heliodrift serve"):
        run_worker(context)
