"""Runs `heliodrift serve` and `heliodrift worker` as real processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import psutil

from app.domain.memory import MemoryRecords
from app.domain.time import DAY, format_instant, format_instants
from benchmarks.datasets import ROOT, load_plant

ADMIN_KEY = "key-of-the-benchmarks"
# 18:00 on 20 May 2019 at the plant, whose weather is a true day-ahead forecast.
SAMPLE_PLANT, SAMPLE_NOW = "pvod_07", 1_558_346_400


def until(condition, seconds=300.0, pause=0.02):
    """Wait for the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds:.0f} s for {condition.__qualname__}")
        time.sleep(pause)
    return value


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Process:
    """A command that can be started, killed and started again. Leaving its block kills it."""

    def __init__(self, arguments: list[str], database_url: str, log: Path) -> None:
        self._arguments, self.log = arguments, log
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("HELIODRIFT_")}
        self.environment = inherited | {
            "HELIODRIFT_DATABASE_URL": database_url,
            "HELIODRIFT_ADMIN_KEY": ADMIN_KEY,
            "HELIODRIFT_SCHEDULE": "off",
            "HELIODRIFT_RATE_LIMIT_PER_MINUTE": "0",
        }
        self.process: psutil.Popen | None = None

    def launch(self):
        with self.log.open("a") as log:
            self.process = psutil.Popen(
                [sys.executable, "-m", "app.cli", *self._arguments],
                cwd=ROOT,
                env=self.environment,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        return self

    def start(self):
        return self.launch().wait_until_ready()

    def wait_until_ready(self):
        until(lambda: self.process.poll() is not None or self.is_ready())
        if self.process.poll() is not None:
            raise RuntimeError(f"{self._arguments[0]} ended:\n{self.log.read_text()[-2000:]}")
        return self

    def is_ready(self) -> bool:
        raise NotImplementedError

    def kill(self) -> None:
        if self.process is not None and self.process.poll() is None:
            self.process.kill()
            self.process.wait()

    def memory_mb(self) -> list[float]:
        """Resident memory of the process, and then of each of its children."""
        sizes = []
        for process in (self.process, *self.process.children()):
            with suppress(psutil.NoSuchProcess):
                sizes.append(process.memory_info().rss / 2**20)
        return sizes

    def __enter__(self):
        return self

    def __exit__(self, *_) -> None:
        self.kill()


class Server(Process):
    def __init__(self, database_url: str, folder: Path) -> None:
        self.port = free_port()
        log = folder / f"serve-{self.port}.log"
        super().__init__(["serve", "--port", str(self.port)], database_url, log)
        self.client = httpx.Client(
            base_url=f"http://127.0.0.1:{self.port}",
            headers={"Authorization": f"Bearer {ADMIN_KEY}"},
            timeout=90,
            trust_env=False,
        )

    def is_ready(self) -> bool:
        with suppress(httpx.TransportError):
            return self.client.get("/readyz").is_success
        return False

    def call(self, method: str, path: str, **options):
        """The JSON of a request under /v1 that has to succeed."""
        reply = self.client.request(method, f"/v1/{path}", **options)
        if not reply.is_success:
            raise RuntimeError(f"{method} {path} gave {reply.status_code}: {reply.text}")
        return reply.json() if reply.content else None

    def outcome(self, job: dict) -> dict:
        """The result of a job that has to succeed."""
        path = f"jobs/{job['id']}"
        until(lambda: self.call("GET", path)["finished_at"], pause=0.1)
        job = self.call("GET", path)
        if job["status"] != "succeeded":
            raise RuntimeError(f"a job failed: {job['error']}")
        return job["result"]

    def __exit__(self, *_) -> None:
        self.kill()
        self.client.close()


class Worker(Process):
    def __init__(self, database_url: str, folder: Path, name: str = "worker") -> None:
        self._heartbeat = folder / f"{name}.heartbeat"
        arguments = ["worker", "--heartbeat-file", str(self._heartbeat)]
        super().__init__(arguments, database_url, folder / f"{name}.log")

    def launch(self):
        self._heartbeat.unlink(missing_ok=True)
        return super().launch()

    def is_ready(self) -> bool:
        return self._heartbeat.exists()


def sample_records(days: int) -> MemoryRecords:
    """A real plant's days up to `SAMPLE_NOW`, with the weather of two more."""
    whole, start = load_plant(SAMPLE_PLANT), SAMPLE_NOW - days * DAY
    weather = whole.weather(start, SAMPLE_NOW + 2 * DAY)
    return MemoryRecords(whole.plant, whole.readings(start, SAMPLE_NOW), weather)


def post_sample(server: Server, plant_id: str, days: int) -> None:
    records, path = sample_records(days), f"plants/{plant_id}"
    server.call("PUT", path, json=json.loads(records.plant.model_dump_json(exclude_defaults=True)))
    readings, weather = records.all_readings, records.all_weather
    server.call(
        "POST", f"{path}/telemetry", content=readings_csv(readings["start"], readings["power_kw"])
    )
    weather = weather.drop(columns="start").assign(
        time=format_instants(weather["start"]),
        issued_at=format_instants(weather["issued_at"].astype(np.int64)),
    )
    server.call("POST", f"{path}/weather", content=weather.to_csv(index=False))


def train_sample(server: Server, plant_id: str) -> dict:
    """The job of a training on all of the sample."""
    body = {"method": "jacobi", "until": format_instant(SAMPLE_NOW)}
    return server.call("POST", f"plants/{plant_id}/models", json=body)


def readings_csv(starts, power_kw) -> str:
    return pd.DataFrame({"time": format_instants(starts), "power_kw": power_kw}).to_csv(index=False)
