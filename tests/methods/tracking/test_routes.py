"""The three methods behind every route, through a database."""

import numpy as np
import pytest

from app.domain.time import format_instant, format_instants
from tests.api.serving import ok, serving, train
from tests.methods.test_cloud_states import cloudy_records
from tests.methods.tracking.plants import EVENING, TOMORROW, invented


def csv_of(frame):
    table = frame.drop(columns=["start", "seconds"], errors="ignore").dropna(axis=1, how="all")
    if "issued_at" in table:
        table["issued_at"] = format_instants(table["issued_at"].to_numpy(np.int64))
    return table.assign(time=format_instants(frame["start"].to_numpy())).to_csv(index=False)


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("method", ["tracking", "clear_sky", "cloud_states"])
def test_every_route_answers(database_url, clock, method):
    records = invented() if method == "tracking" else cloudy_records()
    frames = {"telemetry": records.all_readings[["start", "power_kw"]]}
    if method == "tracking":
        frames["point-forecasts"] = records.all_point_forecasts
    elif method == "cloud_states":
        frames["weather"] = records.all_weather
    clock.now, plant = TOMORROW + 3 * 86400, "/v1/plants/p"
    with serving(database_url, clock) as client:
        ok(client.put(plant, json=records.plant.model_dump(mode="json")))
        for series, frame in frames.items():
            ok(client.post(f"{plant}/{series}", content=csv_of(frame)))
        asked = method if method == "cloud_states" else "auto"
        assert train(client, plant, method=asked, until=format_instant(EVENING))["report"]["hours"]

        def get(view, **query):
            query = {"as_of": format_instant(EVENING), **query}
            reply = ok(client.get(f"{plant}/{view}", params=query))
            assert reply["method"] == method
            return reply

        day = {"date": format_instant(TOMORROW)[:10]}
        hours = get("forecast", step="1h", **day)["intervals"]
        (energy,) = get("energy", **day)["days"]
        assert energy["mean_kwh"] == pytest.approx(sum(h["mean_kw"] for h in hours), rel=0.02)
        assert len(get("scenarios", count=20, reduce_to=5, step="5m", **day)["scenarios"]) == 5
        (density,) = get("density", at=format_instant(TOMORROW + 43200))["densities"]
        assert sum(density["probability"]) == pytest.approx(1, abs=1e-4)
        sde = get("sde", **day)
        if method == "tracking":
            assert sde["family"] == "tracking"
            assert set(sde["coefficients"][0]) == {
                *("start", "p", "dp", "theta", "alpha", "lower", "upper")
            }
        else:
            assert len(sde["hours"]) == 24
