"""Backtests and live skill, over HTTP."""

from dataclasses import replace

import numpy as np
import pytest

from app.api.routes.backtests import BacktestReply
from app.domain.time import DAY, HOUR, format_instant
from app.services import skill
from app.store import backtests, plants
from tests.api.serving import ROOF, ok, refusal
from tests.scoring.plants import BEGIN, invented_records, telemetry_csv, weather_csv

RECORDS = invented_records(days=20)
QUICK = {"method": "physical", "start": "2025-03-01", "scenarios": 0}
EVENING = BEGIN + 14 * DAY + 18 * HOUR


@pytest.fixture
def plant(client, roof, clock):
    clock.now = BEGIN + 30 * DAY
    ok(client.post(f"{roof}/telemetry", content=telemetry_csv(RECORDS)))
    ok(client.post(f"{roof}/weather", content=weather_csv(RECORDS)))
    return roof


def backtest(client, plant):
    job = ok(client.post(f"{plant}/backtests?wait=true", json=QUICK))
    assert job["status"] == "succeeded", job["error"]
    return job["result"]


def version(client):
    with client.context.database.reading() as connection:
        return plants.get(connection, "roof").version


def test_a_backtest_is_kept_with_its_report_until_newer_ones_replace_it(client, plant, monkeypatch):
    before, result = version(client), backtest(client, plant)
    path = f"{plant}/backtests/{result['id']}"
    assert BacktestReply(**result).days == 2
    assert ok(client.get(path)) == result
    assert version(client) == before

    report = client.get(result["report_url"])
    assert "Backtest of roof" in report.text
    assert report.headers["content-security-policy"].startswith("default-src 'none'")

    ok(client.put("/v1/plants/other", json=ROOF))
    refusal(client.get(path.replace("/roof/", "/other/")), 404)

    ids = {result["id"], backtest(client, plant)["id"]}
    first = ok(client.get(f"{plant}/backtests?limit=1"))
    last = ok(client.get(f"{plant}/backtests?limit=1&cursor={first['next_cursor']}"))
    assert sorted(item["id"] for item in first["items"] + last["items"]) == sorted(ids)
    assert last["next_cursor"] is None

    monkeypatch.setattr(backtests, "KEPT_PER_PLANT", 1)
    newer = backtest(client, plant)
    assert [item["id"] for item in ok(client.get(f"{plant}/backtests"))["items"]] == [newer["id"]]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_backtest_that_cannot_run_is_refused_before_it_is_queued(client, plant):
    assert "15m apart" in refusal(client.post(f"{plant}/backtests", json={"step": "1m"}), 422)
    assert "stepp" in refusal(client.post(f"{plant}/backtests", json={"stepp": "1m"}), 422)
    ok(client.put("/v1/plants/empty", json=ROOF))
    assert "no readings" in refusal(client.post("/v1/plants/empty/backtests"), 409)
    assert ok(client.get("/v1/jobs?kind=backtest"))["items"] == []


def test_skill_scores_the_forecast_as_it_was_issued(client, plant, clock):
    clock.now, before = EVENING, version(client)
    issued = ok(client.get(f"{plant}/forecast?step=1h&quantiles=0.5"))["intervals"]
    assert version(client) == before
    assert ok(client.get(f"{plant}/skill"))["warnings"][0]["code"] == "nothing_to_score"

    # A forecast made anew would change with the weather; the kept one must not.
    darker = replace(RECORDS, all_weather=RECORDS.all_weather.assign(ghi_wm2=0.0))
    clock.now = EVENING + 3 * DAY
    ok(client.post(f"{plant}/weather", content=weather_csv(darker)))
    noon = EVENING + 18 * HOUR
    window = {"start": format_instant(noon), "end": format_instant(noon + 2 * HOUR)}
    reply = ok(client.get(f"{plant}/skill", params=window))
    median = np.mean([interval["quantiles_kw"]["0.5"] for interval in issued[18:20]])
    measured = RECORDS.readings(noon, noon + 2 * HOUR)["power_kw"].mean()
    assert (reply["forecasts"], reply["intervals"]) == (1, 2)
    assert reply["scores"]["bias_kw"] == pytest.approx(median - measured, abs=1e-3)
    assert set(reply["skill"]) == {"climatology", "persistence"}
    assert ok(client.get(f"{plant}/skill"))["scores"]["energy_coverage_90"] is not None


@pytest.mark.parametrize("backend", ["sqlite"])
def test_only_live_forecasts_are_kept_and_at_a_bounded_rate(client, plant, clock):
    def kept(method="auto"):
        query = {"end": format_instant(EVENING + 9 * DAY), "method": method}
        return ok(client.get(f"{plant}/skill", params=query))["forecasts"]

    clock.now = EVENING
    ok(client.get(f"{plant}/forecast", params={"as_of": format_instant(EVENING)}))
    ok(client.get(f"{plant}/forecast?weather=observed"))
    assert kept() == 0
    for minutes in (0, 1, 30):
        clock.now = EVENING + 60 * minutes
        ok(client.get(f"{plant}/forecast"))
    assert (kept(), kept("physical")) == (1, 0)
    clock.now = EVENING + skill.ISSUE_EVERY
    assert skill.issue_job(client.context, "roof", {}, lambda _: None) == {"stored": True}
    assert kept() == 2
