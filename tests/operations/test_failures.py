"""A few of the kills and faults that `benchmarks.crash` and `benchmarks.faults` run in number.

The checks are theirs: each raises if something is lost, half stored, stale, or answered with a 500.
"""

import sys

import numpy as np
import pytest

from benchmarks import crash, faults
from benchmarks.postgres import running_postgres
from benchmarks.processes import Server, Worker

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture
def rng():
    return np.random.default_rng(2)


@on_sqlite
def test_a_kill_during_an_upload_stores_all_of_it_or_none(database_url, tmp_path, rng):
    assert crash.kill_uploads(database_url, tmp_path, 1, rng).total() == 1


@on_sqlite
def test_a_kill_during_training_leaves_the_last_model(database_url, tmp_path, rng, data):
    assert crash.kill_trainings(database_url, tmp_path, 1, rng).total() == 1


def test_a_kill_during_a_migration_is_made_good_by_the_next_start(tmp_path, rng):
    urls = (f"sqlite:///{tmp_path}/{number}.sqlite" for number in range(2))
    assert crash.kill_migrations(urls.__next__, tmp_path, 1, rng).total() == 1


@on_sqlite
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit another process")
def test_a_full_disk_is_a_503_that_passes(database_url, tmp_path):
    with Server(database_url, tmp_path) as server:
        outcome = faults.run_out_of_room(server.start(), lambda: faults.file_size_limited(server))
    assert "disk is full" in outcome["refusal"]


def test_processes_that_start_together_agree_and_outlive_postgresql(tmp_path, data):
    with running_postgres() as postgres:
        url = postgres.url(postgres.create_database())
        with (
            Server(url, tmp_path).launch() as first,
            Server(url, tmp_path).launch() as second,
            Worker(url, tmp_path).launch(),
        ):
            statuses = faults.race(first.wait_until_ready(), second.wait_until_ready(), rounds=1)
            assert statuses[200] and statuses[404]
            assert faults.restart_postgres(postgres, first, ["immediate"])["statuses"][503]
