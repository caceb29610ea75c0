"""Kills the service with SIGKILL during uploads, trainings and migrations, and checks what is left.

    python -m benchmarks.crash [--kills 50]

Half of the kills are on SQLite and half on PostgreSQL. Each comes a random time after the work has
been seen to begin. A breach raises an AssertionError.
"""

import argparse
import sqlite3
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx
import numpy as np
from sqlalchemy import inspect

from app.domain.time import EARLIEST, HOUR, LATEST, MINUTE, format_instant
from app.store import plants, readings
from app.store.database import Database
from app.store.schema import metadata
from benchmarks.postgres import running_postgres
from benchmarks.processes import (
    SAMPLE_NOW,
    Server,
    Worker,
    post_sample,
    readings_csv,
    train_sample,
    until,
)

METER = {"latitude": 0, "longitude": 0, "timezone": "UTC", "capacity_kw": 100}
# More rows than SQLite's page cache holds, so that a kill finds some of them on the disk.
UPLOAD_ROWS = 120_000
# Kills are spread a little past the end of the work, so that some fall on its commit.
OVERSHOOT = 1.2

_WRITERS = (
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() "
    "AND backend_type = 'client backend' AND backend_xid IS NOT NULL"
)


def is_being_written(database: Database) -> bool:
    if not database.is_sqlite:
        with database.reading() as connection:
            return bool(connection.exec_driver_sql(_WRITERS).scalar())
    if not Path(f"{database.file}-wal").exists():
        return False
    try:
        with closing(sqlite3.connect(database.file, timeout=0)) as probe:
            probe.execute("BEGIN IMMEDIATE")
    except sqlite3.OperationalError:
        return True
    return False


def seconds_of_next_write(database: Database) -> float:
    until(lambda: is_being_written(database), pause=0.002)
    began = time.monotonic()
    until(lambda: not is_being_written(database), pause=0.002)
    return time.monotonic() - began


def kill_uploads(url: str, folder: Path, kills: int, rng: np.random.Generator) -> Counter:
    """Each upload overwrites half of the one before, with a value of its own."""
    tally, stored = Counter(), np.zeros((kills + 2) * UPLOAD_ROWS // 2)
    with (
        Server(url, folder) as server,
        closing(Database(url)) as database,
        ThreadPoolExecutor() as pool,
    ):
        server.start().call("PUT", "plants/meter", json=METER)

        def upload(number: int):
            minutes = number * UPLOAD_ROWS // 2 + np.arange(UPLOAD_ROWS)
            body = readings_csv(minutes * MINUTE, number + 1.0)
            after = stored.copy()
            after[minutes] = number + 1
            return pool.submit(server.call, "POST", "plants/meter/telemetry", content=body), after

        reply, stored = upload(0)
        seconds = seconds_of_next_write(database)
        reply.result()
        for number in range(1, kills + 1):
            reply, after = upload(number)
            until(lambda reply=reply: reply.done() or is_being_written(database), pause=0.002)
            time.sleep(rng.uniform(0, seconds * OVERSHOOT))
            server.kill()
            acknowledged = reply.exception() is None
            assert acknowledged or isinstance(reply.exception(), httpx.TransportError)
            server.start()

            found = _stored_minutes(database, len(stored))
            whole = np.array_equal(found, after)
            assert whole or np.array_equal(found, stored), "an upload is half stored"
            assert whole or not acknowledged, "an acknowledged upload is lost"
            tally["stored whole" if whole else "rolled back"] += 1
            stored = found
    return tally


def _stored_minutes(database: Database, count: int) -> np.ndarray:
    with database.reading() as connection:
        plant = plants.get(connection, "meter")
        rows = readings.read(connection, plant, EARLIEST, LATEST)
        hours = readings.read_hours(connection, plant, EARLIEST, LATEST)
    means = rows.groupby(rows["start"] // HOUR)["power_kw"].mean()
    assert np.allclose(hours["mean_kw"], means), "the hourly summaries disagree with the readings"
    values = np.zeros(count)
    values[rows["start"] // MINUTE] = rows["power_kw"]
    return values


def kill_trainings(url: str, folder: Path, kills: int, rng: np.random.Generator) -> Counter:
    """On PostgreSQL the worker is killed with the server, and a new one takes its job over."""
    tally, jobs = Counter(), []
    with ExitStack() as stack:
        server = stack.enter_context(Server(url, folder)).start()
        workers = [] if url.startswith("sqlite") else [stack.enter_context(Worker(url, folder))]
        for worker in workers:
            worker.launch()
        post_sample(server, "sample", days=45)
        job = _start_training(server)
        began = time.monotonic()
        server.outcome(job)
        seconds = time.monotonic() - began

        for _ in range(kills):
            before = _forecast(server)
            jobs.append(_start_training(server))
            time.sleep(rng.uniform(0, seconds))
            for process in (*workers, server):
                process.kill()
            after = _forecast(server.start())
            if after["model"] == before["model"]:
                assert after == before, "the last good model gives another forecast"
            else:
                assert after["model"]["id"] > before["model"]["id"], "the last good model is lost"
            tally["last model served" if after == before else "new model served"] += 1
            for worker in workers:
                worker.launch()
            if not workers:
                server.outcome(jobs[-1])
        for job in jobs:
            server.outcome(job)
    return tally


def _start_training(server: Server) -> dict:
    """Returns when the training itself, and not only its process, is under way."""
    job = train_sample(server, "sample")
    until(lambda: (now := server.call("GET", f"jobs/{job['id']}"))["progress"] or now["error"])
    return job


def _forecast(server: Server) -> dict:
    query = {"method": "jacobi", "as_of": format_instant(SAMPLE_NOW)}
    return server.call("GET", "plants/sample/forecast", params=query)


def kill_migrations(new_url, folder: Path, kills: int, rng: np.random.Generator) -> Counter:
    """`new_url()` gives an empty database."""
    tally = Counter()
    with _migrating(new_url(), folder) as (_, database):
        seconds = seconds_of_next_write(database)
    for _ in range(kills):
        with _migrating(new_url(), folder) as (server, database):
            until(lambda: is_being_written(database) or _tables(database), pause=0.002)
            time.sleep(rng.uniform(0, seconds * OVERSHOOT))
            server.kill()
            tables = _tables(database)
            assert not tables or tables > set(metadata.tables), "a migration is half done"
            tally["migrated whole" if tables else "rolled back"] += 1
            server.start().call("PUT", "plants/meter", json=METER)
    return tally


@contextmanager
def _migrating(url: str, folder: Path):
    with Server(url, folder) as server, closing(Database(url)) as database:
        yield server.launch(), database


def _tables(database: Database) -> set[str]:
    if database.is_sqlite and not database.file.exists():
        return set()
    with database.reading() as connection:
        return set(inspect(connection).get_table_names())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    kills, rng = parser.parse_args().kills // 2, np.random.default_rng(0)
    uploads, trainings = kills - 2 * (kills * 3 // 10), kills * 3 // 10
    with tempfile.TemporaryDirectory() as name, running_postgres(durable=True) as postgres:
        folder = Path(name)
        databases = {
            "SQLite": lambda: f"sqlite:///{folder}/{rng.integers(2**62)}.sqlite",
            "PostgreSQL": lambda: postgres.url(postgres.create_database()),
        }
        for title, new_url in databases.items():
            print(title, "uploads:", dict(kill_uploads(new_url(), folder, uploads, rng)))
            print(title, "trainings:", dict(kill_trainings(new_url(), folder, trainings, rng)))
            print(title, "migrations:", dict(kill_migrations(new_url, folder, trainings, rng)))
    print(f"{2 * kills} kills: nothing acknowledged was lost, and nothing was half stored.")


if __name__ == "__main__":
    main()
