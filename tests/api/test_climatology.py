import numpy as np
import pytest

from app.domain.plant import Plant
from app.domain.time import format_instants
from tests.api.serving import ROOF, ok, refusal, train
from tests.api.test_portfolios import DAY_AHEAD, add_plant
from tests.methods.climatology.skies import observed_sky

DAY = {"date": "2048-02-29"}
pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def post_a_year(client, roof):
    sky = observed_sky(Plant(**ROOF), 366)
    table = sky[["ghi_wm2"]].assign(time=format_instants(sky["start"].to_numpy()))
    ok(client.post(f"{roof}/weather", content=table.to_csv(index=False)))


def test_a_planner_with_irradiance_alone_gets_every_view_of_a_far_date(client, roof):
    def get(view, path=roof, **more):
        return client.get(f"{path}/{view}", params=DAY | more)

    job = ok(client.post(f"{roof}/models?wait=true", json={"method": "climatology"}))
    assert "ghi_wm2" in str(job["error"])
    assert "climatology" in refusal(get("forecast", method="climatology"), 409)
    post_a_year(client, roof)
    assert train(client, roof)["method"] == "climatology"

    forecast = ok(get("forecast", step="5m"))
    assert (forecast["method"], forecast["weather_issued_at"]) == ("climatology", None)
    kwh = sum(interval["mean_kw"] for interval in forecast["intervals"]) / 12
    assert 10 < kwh < 30
    assert ok(get("energy"))["days"][0]["mean_kwh"] == pytest.approx(kwh, rel=0.03)
    ten = ok(get("scenarios", step="1h", count=1000, reduce_to=10, reduction="backward"))
    weighted = [each["probability"] * sum(each["power_kw"]) for each in ten["scenarios"]]
    assert (len(weighted), sum(weighted)) == (10, pytest.approx(kwh, rel=0.05))
    noon = forecast["intervals"][150]
    (density,) = ok(get("density", at=noon["start"]))["densities"]
    middles = np.convolve(density["edges_kw"], [0.5, 0.5], "valid")
    assert middles @ density["probability"] == pytest.approx(noon["mean_kw"], rel=0.05)
    assert len(ok(get("sde"))["hours"]) == 24


def test_it_joins_other_methods_in_a_portfolio(client, roof):
    post_a_year(client, roof)
    train(client, roof, method="climatology")
    add_plant(client, "barn")
    ok(client.put("/v1/portfolios/both", json={"plants": ["roof", "barn"]}))
    asked = DAY_AHEAD | {"step": "1d", "count": 300, "plants": True}
    reply = ok(client.get("/v1/portfolios/both/scenarios", params=asked))
    assert reply["method"] == "mixed"
    assert [member["method"] for member in reply["members"]] == ["physical", "climatology"]
    shares = [np.ravel(list(each["plants_kw"].values())) for each in reply["scenarios"]]
    assert np.corrcoef(shares, rowvar=False)[0, 1] > 0.7
