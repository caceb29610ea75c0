"""Time in a forecast: `as_of`, "now", the cache, and local days."""

import pandas as pd
import pytest

from app.domain.time import HOUR
from app.methods import catalogue
from app.services import demo
from tests.api import golden
from tests.api.golden import EVENING, MIDNIGHT, PLANT, at
from tests.api.serving import ROOF, new_key, ok, refusal, train

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


def test_nothing_that_became_known_after_as_of_changes_a_reply(serve):
    client, as_of = serve(), at(11.1)
    golden.load(client)
    model = train(client, PLANT, until=EVENING)
    assert ok(client.get(f"{PLANT}/models/{model['id']}")) == model

    def replies(client):
        query = {"date": golden.DATE, "as_of": as_of}
        views = {
            "forecast": {},
            "energy": {},
            "scenarios": {},
            "density": {"at": at(12)},
            "sde": {},
        }
        return [ok(client.get(f"{PLANT}/{view}", params=query | views[view])) for view in views]

    before, readings, weather = replies(client), golden.readings(), golden.weather()
    golden.post(
        client, "telemetry", readings[readings["time"] >= at(11)].eval("power_kw = power_kw / 3")
    )
    dull = weather[weather["time"] >= at(11)].eval("ghi_wm2 = ghi_wm2 / 3")
    golden.post(client, "weather", dull.assign(issued_at=at(11.2)))
    golden.post(client, "weather", dull.drop(columns="issued_at"))
    later = train(client, PLANT, until=at(60))
    assert replies(client) == before == replies(serve(jobs=False))

    listed = ok(client.get(f"{PLANT}/models"))["items"]
    assert [each["id"] for each in listed] == [later["id"], model["id"]]
    golden.post(client, "weather", dull.assign(issued_at=as_of))
    assert replies(client)[0]["intervals"] != before[0]["intervals"]


@sqlite_only
def test_observed_weather_is_used_only_when_asked_for_and_the_reply_says_so(client):
    client.put(PLANT, json=demo.PLANT.model_dump(mode="json"))
    golden.post(client, "weather", golden.weather().drop(columns="issued_at"))

    def forecast(**query):
        return client.get(f"{PLANT}/forecast", params=golden.DAY_AHEAD | query)

    assert "weather=observed" in refusal(forecast(), 409)
    found = ok(forecast(weather="observed"))
    assert found["weather_issued_at"] is None
    assert any("observed" in warning["code"] for warning in found["warnings"])
    assert "observed" in forecast(weather="observed", format="csv").headers["heliodrift-warnings"]


@sqlite_only
def test_now_is_this_minute_or_the_last_reading_that_is_over(client, clock):
    noon = MIDNIGHT + 12 * HOUR
    client.put(PLANT, json=demo.PLANT.model_dump(mode="json"))
    golden.post(client, "weather", golden.weather())

    def now_at(seconds):
        clock.now = noon + seconds
        return ok(client.get(f"{PLANT}/forecast?step=1h"))["as_of"]

    assert now_at(25) == now_at(26) == at(12)
    rows = [{"time": at(12 + seconds / HOUR), "power_kw": 2} for seconds in (0, 10, 20)]
    ok(client.post(f"{PLANT}/telemetry", json=rows))
    assert now_at(27) == at(12 + 20 / HOUR)
    assert now_at(31) == now_at(59) == at(12 + 30 / HOUR)
    assert now_at(61) == at(12 + 60 / HOUR)


@sqlite_only
def test_a_model_serves_in_the_second_that_it_was_trained(client, clock):
    clock.now = MIDNIGHT + 12 * HOUR + 42
    golden.load(client)
    assert train(client, PLANT)["id"] == ok(client.get(f"{PLANT}/forecast"))["model"]["id"]


def test_a_cached_reply_is_never_stale_and_never_skips_the_key(serve, monkeypatch):
    reader, writer = serve(jobs=False), serve(jobs=False)
    golden.load(writer)
    url = f"{PLANT}/forecast?date={golden.DATE}&as_of={at(11)}"
    first = reader.get(url)
    held = {"If-None-Match": f'"other", W/{first.headers["etag"]}'}
    assert writer.get(url, headers=held).status_code == 304
    with monkeypatch.context() as patch:
        patch.delattr(catalogue, "forecast")
        assert reader.get(url).content == first.content
        unchanged = reader.get(url, headers=held)
        assert (unchanged.status_code, unchanged.content) == (304, b"")
        refusal(reader.get(url, headers=new_key(writer, "read", ["other"])), 404)
        refusal(reader.get(url, headers={"Authorization": ""}), 401)

    ok(writer.post(f"{PLANT}/telemetry", json=[{"time": at(10), "power_kw": 0.123}]))
    assert ok(reader.get(url, headers=held))["intervals"][40]["mean_kw"] == 0.123
    writer.delete(PLANT)
    refusal(reader.get(url), 404)


@sqlite_only
@pytest.mark.parametrize(
    ("place", "date", "first_start", "half_hours"),
    [
        ((48.14, 11.58, "Europe/Berlin"), "2026-03-29", "2026-03-28T23:00:00Z", 46),
        ((48.14, 11.58, "Europe/Berlin"), "2026-10-25", "2026-10-24T22:00:00Z", 50),
        ((-33.45, -70.67, "America/Santiago"), "2026-09-06", "2026-09-06T04:00:00Z", 46),
        ((22.57, 88.36, "Asia/Kolkata"), "2026-03-10", "2026-03-09T18:30:00Z", 48),
    ],
)
def test_a_date_is_a_day_on_the_plants_clock(client, place, date, first_start, half_hours):
    place = dict(zip(("latitude", "longitude", "timezone"), place, strict=True))
    client.put(PLANT, json=ROOF | place)
    hours = pd.date_range(first_start, periods=28, freq="h").floor("h")
    weather = pd.DataFrame({"time": hours, "issued_at": hours[0], "cloud_cover_pct": 20})
    golden.post(client, "weather", weather)
    query = {"date": date, "as_of": first_start}
    intervals = ok(client.get(f"{PLANT}/forecast", params=query | {"step": "30m"}))["intervals"]
    assert (intervals[0]["start"], len(intervals)) == (first_start, half_hours)
    (day,) = ok(client.get(f"{PLANT}/energy", params=query))["days"]
    assert (day["date"], day["complete"]) == (date, True)
    assert day["mean_kwh"] == pytest.approx(sum(each["mean_kw"] for each in intervals) / 2, 0.02)
