"""The walks here cover every route in the OpenAPI document, so a new one cannot be left open."""

import re

import pytest

from tests.api.serving import ROOF, bearer, new_key, ok, refusal

OPEN = {"/healthz", "/readyz"}
sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


def operations(client, filler="roof"):
    """Each route's method, template and a path to it."""
    for template, methods in client.app.routes.openapi()["paths"].items():
        for method in methods:
            yield method.upper(), template, re.sub(r"\{\w+\}", filler, template)


@sqlite_only
def test_every_route_needs_a_key(client, roof):
    revoked = ok(client.post("/v1/keys", json={"role": "admin"}))
    client.delete(f"/v1/keys/{revoked['id']}")
    del client.headers["Authorization"]
    for method, template, path in operations(client):
        for headers in ({}, bearer("wrong"), bearer(revoked["key"]), {"Authorization": "Bearer"}):
            reply = client.request(method, path, headers=headers)
            if template in OPEN:
                assert reply.status_code == 200
            elif template.startswith("/v1/"):
                refusal(reply, 401)
                assert reply.headers["www-authenticate"] == "Bearer"
            else:
                assert reply.status_code in (401, 403), template
    assert client.get("/docs").is_success and client.get("/openapi.json").is_success


@sqlite_only
def test_every_route_keeps_to_the_roles(client, roof):
    read, write = new_key(client, "read"), new_key(client, "write")
    for method, template, path in operations(client, filler="absent"):
        manages_keys = template.startswith("/v1/keys")
        stores = method != "GET" and not template.startswith("/v1/sde/")
        for headers, is_refused in ((read, manages_keys or stores), (write, manages_keys)):
            status = client.request(method, path, headers=headers).status_code
            assert (status == 403) == is_refused, (method, template)


@sqlite_only
def test_every_route_refuses_unknown_parameters(client, roof):
    for method, template, path in operations(client):
        if template.startswith("/v1/"):
            assert "`colour`" in refusal(client.request(method, f"{path}?colour=red"), 422)


def test_a_limited_key_cannot_tell_that_another_plant_exists(serve):
    client = serve(jobs=False)
    client.put("/v1/plants/roof", json=ROOF)
    limited = new_key(client, "admin", ["roof"])

    def all_that_it_sees(*fillers):
        return [
            (method, template, reply.status_code, reply.text)
            for filler in fillers
            for method, template, path in operations(client, filler)
            for reply in [client.request(method, path, headers=limited)]
        ]

    before = all_that_it_sees("secret")
    client.put("/v1/plants/secret", json=ROOF)
    client.put("/v1/portfolios/secret", json={"plants": ["roof", "secret"]})
    job = ok(client.post("/v1/plants/secret/models"))["id"]
    assert all_that_it_sees("secret") == before
    assert ok(client.get("/v1/plants/secret"))

    refusal(client.get(f"/v1/jobs/{job}", headers=limited), 404)
    assert ok(client.get("/v1/jobs?plant=secret", headers=limited))["items"] == []
    own = ok(client.post("/v1/plants/roof/models", headers=limited))["id"]
    assert [job["id"] for job in ok(client.get("/v1/jobs", headers=limited))["items"]] == [own]
    listed = ok(client.get("/v1/plants", headers=limited))["items"]
    assert [plant["id"] for plant in listed] == ["roof"]
    for path in ("/metrics", "/metrics%0A", "/v1/keys", "/v1/%6Beys", "/v1/keys%0A"):
        refusal(client.get(path, headers=limited), 403)
    refusal(client.post("/v1/keys", json={"role": "admin"}, headers=limited), 403)


def test_a_key_is_shown_once_and_revoked_in_every_process(serve):
    one, other = serve(jobs=False), serve(jobs=False)
    made = ok(one.post("/v1/keys", json={"name": "evcc"}))
    assert (made["role"], made["plants"]) == ("read", None)
    assert ok(other.get("/v1/plants", headers=bearer(made["key"]))) is not None
    assert made["key"] not in one.get("/v1/keys").text

    assert one.delete(f"/v1/keys/{made['id']}").status_code == 204
    refusal(other.get("/v1/plants", headers=bearer(made["key"])), 401)
    listed = {key["id"]: key for key in ok(one.get("/v1/keys"))["items"]}
    assert listed[made["id"]]["revoked_at"] == "2026-06-01T10:00:00Z"
    refusal(one.delete("/v1/keys/absent"), 404)
