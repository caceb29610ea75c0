"""Breaks things under a running service, and checks that its answers stay clean.

    python -m benchmarks.faults [--small-disk FOLDER]

It makes two servers and a worker race on each other's data, restarts PostgreSQL under load, and
leaves SQLite no room. FOLDER is a file system of your own, of 256 MB at most, which is then filled
for real under both databases: `mount -t tmpfs -o size=200m tmpfs FOLDER`. A breach raises an
AssertionError.
"""

import argparse
import gzip
import itertools
import shutil
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np
import psutil

from app.domain.time import HOUR, MINUTE, format_instant
from benchmarks.crash import METER
from benchmarks.postgres import Postgres, running_postgres
from benchmarks.processes import (
    SAMPLE_NOW,
    Server,
    Worker,
    post_sample,
    readings_csv,
    train_sample,
    until,
)

LARGEST_DISK_TO_FILL = 256 * 2**20
QUARTER_HOUR = 15 * MINUTE
# Gzipped, so many rows stay in the server's memory, and it is the database that finds no room.
LARGE_ROWS = 35_000


@contextmanager
def repeating(*actions):
    """Calls each action again and again, in a thread of its own, and raises what they raise."""
    stop = threading.Event()

    def repeat(action):
        while not stop.is_set():
            action()

    with ThreadPoolExecutor(len(actions)) as pool:
        loops = [pool.submit(repeat, action) for action in actions]
        try:
            yield
        finally:
            stop.set()
    for loop in loops:
        loop.result()


def race(first: Server, second: Server, rounds: int) -> Counter:
    """What one server has acknowledged, the other must show, however busy both are."""
    statuses = Counter()
    post_sample(first, "sample", days=30)
    noon = SAMPLE_NOW - 6 * HOUR
    query = {"start": format_instant(noon), "as_of": format_instant(SAMPLE_NOW)}

    def ask(server: Server, method: str, path: str, **options):
        def action():
            reply = server.client.request(method, f"/v1/plants/{path}", **options)
            statuses[reply.status_code] += 1
            assert reply.status_code < 500, f"{method} {path}: {reply.text}"
            time.sleep(0.05)

        return action

    def forecast() -> dict:
        return second.call("GET", "plants/sample/forecast", params=query)

    day = readings_csv(np.arange(0, 24 * HOUR, MINUTE), 1.0)
    with repeating(
        ask(second, "GET", "sample/forecast", params=query),
        ask(first, "PUT", "fleeting", json=METER),
        ask(second, "DELETE", "fleeting"),
        ask(first, "POST", "fleeting/telemetry", content=day),
        ask(second, "POST", "fleeting/telemetry", content=day),
        ask(first, "POST", "fleeting/models"),
        ask(second, "GET", "fleeting/forecast"),
    ):
        for number in range(rounds):
            job = train_sample(first, "sample")
            for power_kw in 1000.0 + 10 * number + np.arange(3):
                body = readings_csv([noon, noon + QUARTER_HOUR], power_kw)
                first.call("POST", "plants/sample/telemetry", content=body)
                assert forecast()["intervals"][0]["mean_kw"] == power_kw, "a stale reading"
            model = first.outcome(job)
            assert forecast()["model"]["id"] == model["id"], "a stale model"
    for job in first.call("GET", "jobs")["items"]:
        assert "internal error" not in (job["error"] or ""), job
    return statuses


def restart_postgres(postgres: Postgres, server: Server, modes: list[str]) -> dict:
    """Under uploads and reads. The server and its worker are never restarted."""
    server.call("PUT", "plants/meter", json=METER)
    post_sample(server, "sample", days=30)
    statuses, acknowledged, hours = Counter(), [], itertools.count()

    def note(reply: httpx.Response) -> bool:
        statuses[reply.status_code] += 1
        if not reply.is_success:
            _assert_clean_outage(reply)
        time.sleep(0.02)
        return reply.is_success

    def upload():
        starts = next(hours) * HOUR + np.arange(0, HOUR, QUARTER_HOUR)
        if note(server.client.post("/v1/plants/meter/telemetry", content=readings_csv(starts, 1))):
            acknowledged.append(int(starts[0]))

    def read():
        note(server.client.get("/v1/plants/meter"))

    recoveries = []
    with repeating(upload, upload, read, read):
        for mode in modes:
            job = train_sample(server, "sample")
            until(lambda job=job: server.call("GET", f"jobs/{job['id']}")["started_at"])
            postgres.stop(mode)
            _assert_clean_outage(server.client.get("/readyz"))
            assert server.client.get("/healthz").is_success
            time.sleep(1)
            postgres.start()
            began, count = time.monotonic(), len(acknowledged)
            until(lambda count=count: len(acknowledged) > count)
            recoveries.append(round(time.monotonic() - began, 2))
            server.outcome(job)

    stored = Counter(start[:13] for start in _stored_starts(server, "meter"))
    assert set(stored.values()) == {4}, "an upload is half stored"
    assert {format_instant(start)[:13] for start in acknowledged} <= set(stored), "one is lost"
    assert statuses[503], "the outage was never met"
    return {"statuses": dict(statuses), "seconds to recover": recoveries}


def run_out_of_room(server: Server, full_disk) -> dict:
    """Inside `full_disk()` an upload must be refused whole, and after it be taken."""
    server.call("PUT", "plants/meter", json=METER)
    path = "/v1/plants/meter/telemetry"
    small, large = (
        gzip.compress(readings_csv(np.arange(rows) * MINUTE, 1.5).encode())
        for rows in (10, LARGE_ROWS)
    )
    assert server.client.post(path, content=small).is_success
    with full_disk():
        refusal = server.client.post(path, content=large)
        _assert_clean_outage(refusal)
        assert len(_stored_starts(server, "meter")) == 10, "a refused upload left something"
    assert server.client.post(path, content=large).json()["intervals"] == LARGE_ROWS
    return {"refusal": refusal.json()["detail"]}


@contextmanager
def file_size_limited(server: Server):
    """No file of the server may grow past 256 kB: a full disk, as far as SQLite can tell."""
    soft, hard = server.process.rlimit(psutil.RLIMIT_FSIZE)
    server.process.rlimit(psutil.RLIMIT_FSIZE, (2**18, hard))
    yield
    server.process.rlimit(psutil.RLIMIT_FSIZE, (soft, hard))


@contextmanager
def filled(disk: Path):
    with tempfile.NamedTemporaryFile(dir=disk, buffering=0) as ballast:
        with suppress(OSError):
            for _ in range(LARGEST_DISK_TO_FILL // 2**16):
                ballast.write(bytes(2**16))
        yield


def _assert_clean_outage(reply: httpx.Response) -> None:
    assert reply.status_code == 503, f"{reply.status_code}: {reply.text}"
    assert reply.headers["content-type"] == "application/problem+json"


def _stored_starts(server: Server, plant_id: str) -> list[str]:
    table = server.client.get(f"/v1/plants/{plant_id}/telemetry?format=csv").raise_for_status()
    return [line.partition(",")[0] for line in table.text.splitlines()[1:]]


def _fill_under_both(disk: Path, folder: Path, postgres: Postgres) -> None:
    """PostgreSQL's tables go on the small disk. Its log does not: without room, that stops it."""
    with (
        tempfile.TemporaryDirectory(dir=disk) as place,
        Server(f"sqlite:///{place}/full.sqlite", folder) as server,
    ):
        print("Full disk, SQLite:", run_out_of_room(server.start(), lambda: filled(disk)))
    with tempfile.TemporaryDirectory(dir=disk) as place:
        shutil.chown(place, postgres.server.pgdata.owner())
        postgres.execute(f"CREATE TABLESPACE small LOCATION '{place}'")
        postgres.execute("CREATE DATABASE cramped TABLESPACE small")
        with Server(postgres.url("cramped"), folder) as server:
            print("Full disk, PostgreSQL:", run_out_of_room(server.start(), lambda: filled(disk)))
        postgres.execute("DROP DATABASE cramped WITH (FORCE)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--small-disk", type=Path, metavar="FOLDER")
    disk = parser.parse_args().small_disk
    if disk and shutil.disk_usage(disk).total > LARGEST_DISK_TO_FILL:
        parser.error(f"{disk} is on a file system of more than 256 MB, which will not be filled")

    with tempfile.TemporaryDirectory() as name, running_postgres(durable=True) as postgres:
        folder = Path(name)
        url = f"sqlite:///{folder}/race.sqlite"
        with Server(url, folder).launch() as first, Server(url, folder).launch() as second:
            statuses = race(first.wait_until_ready(), second.wait_until_ready(), rounds=5)
            print("Race, SQLite:", dict(statuses))
        with ExitStack() as stack:
            url = postgres.url(postgres.create_database())
            first, second, _ = (
                stack.enter_context(kind(url, folder).launch()) for kind in (Server, Server, Worker)
            )
            statuses = race(first.wait_until_ready(), second.wait_until_ready(), rounds=5)
            print("Race, PostgreSQL:", dict(statuses))
            print("Restarts:", restart_postgres(postgres, first, ["fast", "immediate"]))
        with Server(f"sqlite:///{folder}/limited.sqlite", folder) as server:
            outcome = run_out_of_room(server.start(), lambda: file_size_limited(server))
            print("File size limit, SQLite:", outcome)
        if disk:
            _fill_under_both(disk, folder, postgres)


if __name__ == "__main__":
    main()
