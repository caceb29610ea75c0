import io

import pandas as pd

from app.domain.time import format_instants
from tests.api.serving import ok, refusal, serving
from tests.quality.plants import SEVILLE, at, sound_plant

PLANT = "/v1/plants/roof"


def test_the_report_says_what_was_found_and_when(database_url, clock):
    case = sound_plant(days=20)
    case.set("2026-05-09T08:00", "2026-05-09T21:00", 2.317)
    case.set("2026-05-15", "2026-05-17", 0.0)
    times = format_instants(case.readings["start"])
    export = pd.DataFrame({"time": times, "power_kw": case.readings["power_kw"]})
    clock.now = at("2026-05-21")
    with serving(database_url, clock, jobs=False) as client:

        def kinds(query=""):
            return [each["kind"] for each in ok(client.get(f"{PLANT}/quality{query}"))["findings"]]

        ok(client.put(PLANT, json=SEVILLE | {"capacity_kw": 7}))
        assert kinds() == []
        assert client.get(f"{PLANT}/quality?format=csv").text.split() == [
            "kind,start,end,excluded_hours,message"
        ]
        ok(client.post(f"{PLANT}/telemetry", content=export.to_csv(index=False)))

        report = ok(client.get(f"{PLANT}/quality"))
        frozen, outage = report["findings"]
        assert (frozen["start"], frozen["end"]) == ("2026-05-09T08:00:00Z", "2026-05-09T21:00:00Z")
        assert report["hours"] == 480
        assert report["usable_hours"] == 480 - 13 - outage["excluded_hours"]
        table = pd.read_csv(io.StringIO(client.get(f"{PLANT}/quality?format=csv").text))
        assert table.to_dict("records") == report["findings"]

        assert kinds("?as_of=2026-05-12T00:00:00Z") == ["frozen"]
        assert kinds("?start=2026-05-12T00:00:00Z") == ["outage"]
        backwards = "?start=2026-05-12T00:00:00Z&end=2026-05-11T00:00:00Z"
        assert "after `start`" in refusal(client.get(f"{PLANT}/quality{backwards}"), 422)

        raw = client.get(f"{PLANT}/telemetry?format=csv&start=2026-05-09T10:00:00Z").text
        assert pd.read_csv(io.StringIO(raw))["power_kw"][0] == 2.317

        ok(client.put(PLANT, json=SEVILLE | {"capacity_kw": 7, "tilt": 30, "azimuth": 0}))
        assert "orientation" in kinds()
