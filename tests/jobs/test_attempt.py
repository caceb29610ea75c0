import pkgutil

import pytest

from app.domain.errors import NotFoundError
from app.jobs import kinds
from app.jobs.attempt import MAX_ATTEMPTS, attempt
from app.services import jobs
from app.store import jobs as stored_jobs
from app.store import plants
from app.store.jobs import Lane
from tests.databases import open_context
from tests.jobs.handlers import HANDLERS, attempts
from tests.store.stored import add_plant, query, write


@pytest.fixture
def submit(context, tmp_path):
    add_plant(context)
    return lambda *steps: jobs.submit(
        context, "train", "roof", {"log": str(tmp_path / "log"), "steps": steps}
    )


def run(context, job):
    attempt(context, job.id, HANDLERS)
    return jobs.get(context, job.id)


@pytest.mark.parametrize("name", kinds.HANDLERS.values())
def test_every_kind_has_its_function(name):
    assert callable(pkgutil.resolve_name(name))


def test_a_job_runs_once_however_often_it_is_delivered(context, submit, tmp_path):
    job = run(context, run(context, submit()))
    assert (job.status, job.progress, job.result["plant"]) == ("succeeded", 1, "roof")
    assert len(attempts(tmp_path / "log")) == 1


def test_a_users_error_is_final_and_shown(context, submit):
    job = run(context, submit("MissingDataError"))
    assert (job.status, job.error) == ("failed", "Post readings first.")


def test_an_internal_error_is_logged_and_not_shown(context, submit, caplog):
    job = run(context, submit("bug"))
    assert job.status == "failed"
    assert "inner detail" in caplog.text
    assert "inner detail" not in job.error


def test_an_outage_is_retried_ever_later_and_then_given_up(context, submit, clock):
    job = submit(*["UnavailableError"] * 9)
    for expected in (5, 25, 125):
        job = run(context, job)
        assert job.run_after - clock.now == pytest.approx(expected, rel=0.21)
        assert query(context, stored_jobs.next_due, Lane.TRAINING, job.run_after - 1) is None
        assert query(context, stored_jobs.next_due, Lane.TRAINING, job.run_after) == job.id
    assert run(context, job).error_type == "UnavailableError"


def test_a_job_that_keeps_killing_its_process_is_given_up(context, submit):
    job = submit()
    for _ in range(MAX_ATTEMPTS):
        write(context, stored_jobs.start, job.id, 0)
    assert "enough memory" in run(context, job).error


def test_an_attempt_that_was_taken_over_may_finish_the_job_but_not_queue_it(context, submit):
    job = submit()
    slow, later = (write(context, stored_jobs.start, job.id, 0) for _ in range(2))
    write(context, stored_jobs.amend, slow, status="queued")
    assert jobs.get(context, job.id).status == "running"
    write(context, stored_jobs.finish, slow.id, 0, status="succeeded")
    write(context, stored_jobs.finish, later.id, 0, status="failed")
    assert jobs.get(context, job.id).status == "succeeded"


def test_a_waiting_job_stands_in_for_its_twin_but_a_running_one_does_not(context, submit):
    job = submit()
    assert submit().id == job.id
    assert submit("bug").id != job.id
    write(context, stored_jobs.start, job.id, 0)
    assert submit().id != job.id


def test_the_queue_has_a_cap_that_timed_jobs_do_not_count_towards(database_url):
    with open_context(database_url, max_queued_jobs=2) as context:
        with context.database.writing() as connection:
            jobs.enqueue(context, connection, "train", None, {}, timed=True)
        first, _ = (jobs.submit(context, "train", None, {"n": n}) for n in range(2))
        with pytest.raises(jobs.QueueFullError):
            jobs.submit(context, "train", None)
        assert query(context, stored_jobs.next_due, Lane.TRAINING, context.now()) == first.id


def test_a_job_is_seen_only_through_its_plant(context, submit):
    job = submit()
    assert jobs.get(context, job.id, only=["roof"]) == job
    assert query(context, stored_jobs.page, only=["other"]) == []
    assert query(context, stored_jobs.counts, ["roof"]) == {("train", "queued"): 1}
    with pytest.raises(NotFoundError):
        jobs.get(context, job.id, only=["other"])
    write(context, plants.remove, "roof")
    with pytest.raises(NotFoundError):
        run(context, job)
