"""Latency of the forecast routes beside that of /healthz, idle memory, and the time of --help.

    python -m benchmarks.latency [--postgres]

One client asks a real `heliodrift serve` over loopback, on a kept-alive connection. Each request is
timed right after a /healthz, so both see the same load on the machine. The client is the standard
library's, which is light: a heavier one would add to both times and flatter the ratio.
"""

import argparse
import http.client
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median

from app.domain.time import DAY, HOUR, format_instant
from benchmarks import processes
from benchmarks.datasets import load_plant
from benchmarks.postgres import running_postgres
from benchmarks.processes import ADMIN_KEY, SAMPLE_NOW, SAMPLE_PLANT, Server

HISTORY_DAYS = 300
# The readings of the next morning arrive one by one, from 08:00 at the plant.
MORNING = SAMPLE_NOW + 14 * HOUR
ARRIVALS = 32
REPEATS = 1000

Request = tuple[str, dict[str, str], int]  # path, headers, and the status that it must get


def seconds_for(connection: http.client.HTTPConnection, request: Request) -> float:
    path, headers, status = request
    began = time.perf_counter()
    connection.request("GET", path, headers={"Authorization": f"Bearer {ADMIN_KEY}", **headers})
    reply = connection.getresponse()
    body = reply.read()
    elapsed = time.perf_counter() - began
    if reply.status != status:
        raise RuntimeError(f"{path} gave {reply.status}: {body[:300]}")
    return elapsed


def report(server: Server, label: str, target: int, requests: Iterator[Request]) -> None:
    probes, times = [], []
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        for request in requests:
            # The first probe after other work finds cold caches, and would flatter the ratio.
            probes.append([seconds_for(connection, ("/healthz", {}, 200)) for _ in range(3)][-1])
            times.append(seconds_for(connection, request))
    probe, taken = median(probes), median(times)
    print(f"| {label} | {taken * 1e3:.2f} | {probe * 1e3:.2f} | {taken / probe:.1f} | {target} |")


def view(name: str, as_of: int, query: str = "") -> str:
    return f"/v1/plants/sample/{name}?as_of={format_instant(as_of)}{query}"


def after_each_reading(server: Server, path_at: Callable[[int], str]) -> Iterator[Request]:
    readings = load_plant(SAMPLE_PLANT).readings(MORNING, MORNING + DAY).head(ARRIVALS)
    server.call("DELETE", f"plants/sample/telemetry?start={format_instant(MORNING)}")
    for row in readings.itertuples():
        reading = {"time": format_instant(row.start), "power_kw": row.power_kw}
        server.call("POST", "plants/sample/telemetry", json=[reading])
        yield path_at(row.start + row.seconds), {}, 200


def measure_routes(server: Server) -> None:
    processes.post_sample(server, "sample", HISTORY_DAYS)
    plant = load_plant(SAMPLE_PLANT)
    night = plant.readings(SAMPLE_NOW, MORNING)
    server.call(
        "POST",
        "plants/sample/telemetry",
        content=processes.readings_csv(night["start"], night["power_kw"]),
    )
    server.outcome(processes.train_sample(server, "sample"))

    path = view("forecast", SAMPLE_NOW)
    held = {"If-None-Match": server.client.get(path).headers["etag"]}
    print("| Request | Median (ms) | /healthz (ms) | Ratio | Target |")
    print("| --- | --- | --- | --- | --- |")
    report(server, "`/forecast`, repeated", 3, iter([(path, {}, 200)] * REPEATS))
    report(server, "The same with `If-None-Match`", 3, iter([(path, held, 304)] * REPEATS))
    forecasts = after_each_reading(server, lambda now: view("forecast", now))
    report(server, "`/forecast` after a new reading", 30, forecasts)
    reduced = "&count=1000&reduce_to=10"
    scenarios = after_each_reading(server, lambda now: view("scenarios", now, reduced))
    report(server, "`/scenarios`, 1,000 reduced to 10, after a new reading", 100, scenarios)


def seconds_to_run(*arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--postgres", action="store_true", help="in place of SQLite")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder / 'latency.sqlite'}"
        if parser.parse_args().postgres:
            postgres = stack.enter_context(running_postgres())
            url = postgres.url(postgres.create_database())
            stack.enter_context(processes.Worker(url, folder)).start()
        server = stack.enter_context(Server(url, folder)).start()
        idle_mb = sum(server.memory_mb())
        measure_routes(server)
        print(
            f"\nMemory: {idle_mb:.0f} MB idle (target 250), {server.memory_mb()[0]:.0f} MB after."
        )
    help_seconds = median(seconds_to_run("-m", "app.cli", "--help") for _ in range(5))
    bare_seconds = median(seconds_to_run("-c", "pass") for _ in range(5))
    print(f"`heliodrift --help`: {help_seconds:.2f} s, Python alone {bare_seconds:.2f} s.")


if __name__ == "__main__":
    main()
