"""Runs the service for a test, and loads plants into it through HTTP."""

import gzip
import json
from contextlib import contextmanager, nullcontext
from itertools import islice

from fastapi.testclient import TestClient

from app.api.application import create_app
from app.domain.plant import Plant
from app.jobs.runner import running_jobs
from app.services.keys import ensure_admin_key
from benchmarks.datasets import DATA
from tests.databases import open_context

ADMIN_KEY = "admin-key-of-the-tests"
ROOF = {
    "latitude": 48.14,
    "longitude": 11.58,
    "timezone": "Europe/Berlin",
    "capacity_kw": 9.8,
    "tilt": 30,
    "azimuth": 180,
}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@contextmanager
def serving(database_url, clock=None, *, jobs=True, **settings):
    """A client with an admin key. `client.context` is the service's context."""
    with open_context(database_url, clock, admin_key=ADMIN_KEY, **settings) as context:
        ensure_admin_key(context)
        runner = running_jobs(context, in_threads=True) if jobs else nullcontext()
        with runner, TestClient(create_app(context), headers=bearer(ADMIN_KEY)) as client:
            client.context = context
            yield client


def ok(reply):
    """The JSON of a reply that must have succeeded."""
    assert reply.is_success, reply.text
    return reply.json()


def refusal(reply, status):
    """The `detail` of a reply that must be a problem document with this status."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()["detail"]


def new_key(client, role, plants=None):
    """The headers of a new key."""
    return bearer(ok(client.post("/v1/keys", json={"role": role, "plants": plants}))["key"])


def train(client, plant, **body):
    job = ok(client.post(f"{plant}/models?wait=true", json=body))
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def load_real_plant(client, name, rows=None):
    """Registers one of the real plants, posts its files or their first rows, and gives its path."""
    folder, plant = DATA / "plants" / name, f"/v1/plants/{name}"
    meta = json.loads((folder / "plant.json").read_text(encoding="utf-8"))
    ok(client.put(plant, json={key: meta[key] for key in Plant.model_fields if key in meta}))
    for series in ("telemetry", "weather"):
        with gzip.open(folder / f"{series}.csv.gz") as lines:
            ok(client.post(f"{plant}/{series}", content=b"".join(islice(lines, rows))))
    return plant
