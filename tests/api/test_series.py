import gzip
import io

import pandas as pd
import pytest

from app.api.routes import series
from tests.api.serving import ROOF, ok, refusal

TIMES = [f"2026-05-05T10:{minute:02}:00Z" for minute in (0, 15, 30, 45)]
READINGS = "time,power_kw\n" + "".join(f"{time},2\n" for time in TIMES)
sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


def power(client, plant, **query):
    return [row["power_kw"] for row in ok(client.get(f"{plant}/telemetry", params=query))["items"]]


def test_telemetry_is_stored_overwritten_read_and_deleted(client, roof):
    receipt = ok(client.post(f"{roof}/telemetry", content=READINGS))
    told = {name: receipt[name] for name in ("intervals", "step_seconds", "energy_kwh")}
    assert told == {"intervals": 4, "step_seconds": 900, "energy_kwh": 2.0}
    assert (receipt["first_start"], receipt["last_start"]) == (TIMES[0], TIMES[-1])

    ok(client.post(f"{roof}/telemetry", json=[{"time": TIMES[1], "power_kw": 3}]))
    assert power(client, roof) == [2, 3, 2, 2]
    assert power(client, roof, start=TIMES[1], end=TIMES[3]) == [3, 2]

    assert "`start`" in refusal(client.delete(f"{roof}/telemetry"), 422)
    span = {"start": TIMES[1], "end": TIMES[3]}
    assert ok(client.delete(f"{roof}/telemetry", params=span)) == {"deleted": 2}
    assert power(client, roof) == [2, 2]


def test_pages_keep_the_issues_of_an_hour_together(client, roof):
    rows = [
        {"time": f"2026-05-05T{hour}:00:00Z", "issued_at": issued, "ghi_wm2": 500 + hour}
        for hour in (10, 11, 12)
        for issued in (None, "2026-05-04T00:00:00Z", "2026-05-04T12:00:00Z")
    ]
    receipt = ok(client.post(f"{roof}/weather", json=rows))
    assert (receipt["columns"], receipt["issues"], receipt["observations"]) == (["ghi_wm2"], 2, 3)
    for limit in (2, 4):
        found, query = [], {"limit": limit}
        while query.get("cursor", "") is not None:
            page = ok(client.get(f"{roof}/weather", params=query))
            found += [{name: row[name] for name in rows[0]} for row in page["items"]]
            query["cursor"] = page["next_cursor"]
        assert found == rows


def test_a_providers_name_cannot_become_a_formula(client, roof):
    issue = {"provider": "=1+1", "issued_at": "2026-05-04T12:00:00Z"}
    rows = [{"time": time, "power_kw": 2, **issue} for time in TIMES]
    assert ok(client.post(f"{roof}/point-forecasts", json=rows))["providers"] == ["=1+1"]
    assert ok(client.get(f"{roof}/point-forecasts"))["items"][0]["provider"] == "=1+1"
    table = pd.read_csv(io.StringIO(client.get(f"{roof}/point-forecasts?format=csv").text))
    assert set(table["provider"]) == {"'=1+1"}
    assert ok(client.delete(f"{roof}/point-forecasts?end={TIMES[1]}")) == {"deleted": 1}


@sqlite_only
def test_a_file_may_come_in_any_wrapping(client, roof):
    packed = gzip.compress(READINGS.encode())
    for wrapping in [
        {"content": READINGS, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": packed, "headers": {"Content-Encoding": "gzip"}},
        {"content": iter([packed[:9], packed[9:]])},
        {"files": {"file": ("export.csv", READINGS)}},
        {"files": {"any-name": ("export.gz", packed)}},
    ]:
        receipt = ok(client.post(f"{roof}/telemetry?dry_run=true", **wrapping))
        assert (receipt["energy_kwh"], receipt["stored"]) == (2.0, False)
    assert power(client, roof) == []


@sqlite_only
def test_a_refused_upload_stores_nothing(serve):
    client, roof = serve(max_upload_mb=1), "/v1/plants/roof"
    refusal(client.post(f"{roof}/telemetry", content=READINGS), 404)
    client.put(roof, json=ROOF)

    def refused(status, query="", **body):
        return refusal(client.post(f"{roof}/telemetry{query}", **body), status)

    assert "--data-binary" in refused(422)
    assert "query" in refused(422, files={"file": ("a.csv", READINGS)}, data={"unit": "W"})
    assert "`unit`" in refused(422, "?unit=hp", content=READINGS)
    assert "1 MB" in refused(413, content=READINGS * 20_000)
    assert "1 MB" in refused(413, content=(READINGS.encode() for _ in range(20_000)))
    assert "1 MB" in refused(413, files={"file": ("a.csv", READINGS * 20_000)})
    refused(400, content=b"x", headers={"Content-Type": "multipart/form-data"})
    assert power(client, roof) == []


@sqlite_only
def test_csv_holds_every_row_and_can_be_posted_again(client, roof, monkeypatch):
    monkeypatch.setattr(series, "DEFAULT_ROWS", 3)
    client.post(f"{roof}/telemetry", content=READINGS)
    whole = client.get(f"{roof}/telemetry?format=csv")
    assert whole.headers["content-type"].startswith("text/csv")
    assert list(pd.read_csv(io.StringIO(whole.text))["time"]) == TIMES

    first = client.get(f"{roof}/telemetry?format=csv&limit=3")
    rest = client.get(f"{roof}/telemetry{first.links['next']['url']}")
    assert list(pd.read_csv(io.StringIO(rest.text))["time"]) == TIMES[3:]
    assert not rest.links

    client.put("/v1/plants/copy", json=ROOF)
    ok(client.post("/v1/plants/copy/telemetry", content=whole.content))
    assert client.get("/v1/plants/copy/telemetry?format=csv").text == whole.text
