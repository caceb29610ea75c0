import json
import logging

import pytest

from app.services import plants
from tests.api.serving import ROOF, ok, refusal

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def test_unknown_routes_and_methods_are_problems(client, roof):
    assert "/docs" in refusal(client.get("/v1/plantz"), 404)
    assert "/docs" in refusal(client.get("/nothing"), 404)
    reply = client.patch(roof)
    assert "PATCH" in refusal(reply, 405)
    assert reply.headers["allow"] == "DELETE, GET, PUT"


def test_broken_bodies_are_problems(client):
    def put(body):
        return client.put("/v1/plants/roof", content=body)

    assert "not valid JSON" in refusal(put(b'{"latitude": '), 422)
    assert "JSON object" in refusal(put(b"[1]"), 422)
    assert "JSON object" in refusal(put(b""), 422)
    assert "UTF-8" in refusal(put(b'{"name": "\xe9"}'), 400)
    assert "`latitude`" in refusal(put(json.dumps(ROOF | {"latitude": float("nan")})), 422)
    refusal(put(json.dumps(ROOF | {"\ud800": 1})), 422)
    refusal(put(json.dumps(ROOF | {"name": "\ud800"})), 422)
    refusal(put(json.dumps(ROOF | {"timezone": "\ud800"})), 422)
    refusal(put(b"[" * 100_000), 400)
    assert "16 MB" in refusal(put(b" " * (16 * 2**20 + 1)), 413)


def test_json_is_read_with_the_content_type_that_curl_sends(client):
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert (
        ok(client.put("/v1/plants/roof", content=json.dumps(ROOF), headers=headers))["tilt"] == 30
    )


def test_a_misspelt_or_repeated_parameter_is_refused(client, roof):
    assert "Did you mean `quantiles`?" in refusal(client.get(f"{roof}/forecast?quantile=0.5"), 422)
    assert "2 times" in refusal(client.get(f"{roof}/forecast?step=1h&step=5m"), 422)


def test_a_crash_is_a_problem_that_points_to_the_log(client, monkeypatch, caplog):
    def crash(*_):
        raise RuntimeError("a private detail")

    monkeypatch.setattr(plants, "page", crash)
    with caplog.at_level(logging.ERROR):
        reply = client.get("/v1/plants")
    assert reply.headers["x-request-id"] in refusal(reply, 500)
    assert "a private detail" not in reply.text
    assert "a private detail" in caplog.text
