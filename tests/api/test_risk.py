import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.api import golden
from tests.api.serving import ok, refusal
from tests.api.trained import trained_golden

NOON = {"start": golden.at(9), "end": golden.at(13)}
# Its stationary law is uniform on [0, 1], and it forgets its start within seconds.
UNIFORM = {"hours": [{"a": 0.2, "b": 0.5, "beta": 0.2, "c": 0, "d": 1}], "initial": 0.5}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with trained_golden(tmp_path_factory.mktemp("risk")) as client:
        yield client


@pytest.fixture(scope="module")
def get(client):
    return lambda route, **query: client.get(f"{golden.PLANT}/{route}", params=query)


def column(rows, name):
    return np.array([row[name] for row in rows])


def test_every_answer_agrees_with_scenarios_in_a_window_that_is_partly_past(get):
    drawn = ok(get("scenarios", step="30s", count=4000, **NOON))["scenarios"]
    fine = column(drawn, "power_kw")
    paths, level = fine[:, ::30], 1.0
    below = paths < level

    found = ok(get("probability", below_kw=level, **NOON))
    assert (found["method"], found["instants"][1]["at"]) == ("jacobi", golden.at(9.25))
    assert column(found["instants"], "probability") == pytest.approx(below.mean(axis=0), abs=0.03)

    found = ok(get("crossing", below_kw=level, **NOON))
    assert 0.05 < found["probability"] < 0.95
    assert found["probability"] == pytest.approx(below.any(axis=1).mean(), abs=0.04)
    assert found["expected_instants"] == pytest.approx(below.sum(axis=1).mean(), rel=0.15)
    falls = (below[:, 1:] & ~below[:, :-1]).sum(axis=1).mean()
    assert found["expected_crossings"] == pytest.approx(falls, rel=0.15)

    found, change = ok(get("ramps", ramp_kw=0.2, **NOON))["ramps"], np.diff(paths)[:, ::4]
    assert (found[1]["start"], found[1]["end"]) == (golden.at(10), golden.at(10.25))
    assert column(found, "probability_up") == pytest.approx((change > 0.2).mean(axis=0), abs=0.04)
    assert column(found, "probability_down") == pytest.approx((change < -0.2).mean(0), abs=0.04)

    found = ok(get("imbalance", step="1h", commitment_kw="1,2,2.2,1.5", **NOON))
    gap = np.array([1, 2, 2.2, 1.5])[:, None] - fine.reshape(-1, 4, 120)
    for name, sign in (("shortfall_kwh", 1), ("surplus_kwh", -1)):
        expected = np.maximum(sign * gap, 0).mean(axis=(0, 2))
        assert column(found["intervals"], name) == pytest.approx(expected, abs=0.02)
        assert found[name] == pytest.approx(expected.sum(), rel=0.06)

    found = ok(get("moments", explained=1, **NOON))
    covariance, shapes = np.array(found["covariance_kw2"]), column(found["modes"], "shape_kw")
    assert found["mean_kw"] == pytest.approx(paths.mean(axis=0), abs=0.04)
    assert covariance == pytest.approx(np.cov(paths.T), abs=0.12 * covariance.max())
    assert shapes.T @ shapes == pytest.approx(covariance, abs=1e-9)


def test_instants_keep_their_order_and_the_night_is_certain(get):
    at = [golden.at(hours) for hours in (24, 12, 8, 12)]
    found = ok(get("probability", above_kw=0.5, at=at))["instants"]
    assert column(found, "at").tolist() == at
    night, noon, measured, again = column(found, "probability")
    assert (night, measured) == (0, 1) and 0.5 < noon == again < 1
    night = {"start": golden.at(23), "end": golden.at(26)}
    assert ok(get("crossing", below_kw=0.1, **night))["probability"] == 1
    assert ok(get("imbalance", commitment_kw=2, **night))["shortfall_kwh"] == 6
    assert not np.any(ok(get("moments", **night))["covariance_kw2"])


def test_tables_hold_the_same_numbers_and_replies_are_cached(client, get):
    asked = {"step": "1h", "modes": 2, **NOON}
    reply = get("moments", **asked)
    table = pd.read_csv(io.StringIO(get("moments", format="csv", **asked).text))
    assert list(table) == ["at", "mean_kw", "deviation_kw", "mode1_kw", "mode2_kw"]
    assert table["mode2_kw"].tolist() == pytest.approx(ok(reply)["modes"][1]["shape_kw"])
    held = {"If-None-Match": reply.headers["etag"]}
    assert client.get(reply.url, headers=held).status_code == 304
    header = get("ramps", ramp_kw=1, at=golden.at(12), format="csv").text.splitlines()[0]
    assert header == "start,end,probability_up,probability_down"


@pytest.mark.parametrize(
    ("route", "query", "named"),
    [
        ("probability", {}, "either `below_kw` or `above_kw`"),
        ("crossing", {"below_kw": 1, "above_kw": 2}, "either"),
        ("probability", {"below_kw": "nan"}, "`below_kw`"),
        ("probability", {"below_kw": 1, "step": "1m"}, "limit is 1,500"),
        ("probability", {"below_kw": 1, "at": golden.at(20), **NOON}, "outside the window"),
        ("crossing", {"below_kw": 1, "end": golden.at(72)}, "limit for a risk question is 2"),
        ("crossing", {"below_kw": 1, "step": "7m"}, "divide an hour"),
        ("moments", {"step": "2m"}, "limit is 600"),
        ("ramps", {"ramp_kw": 1, "duration": "2h"}, "within an hour"),
        ("ramps", {"ramp_kw": 1, "duration": "1h"}, "limit is 100"),
        ("imbalance", {"commitment_kw": "1,2", **NOON}, "there are 16 intervals"),
        ("imbalance", {"commitment_kw": "1,inf"}, "`commitment_kw`"),
        ("imbalance", {}, "`commitment_kw` is missing"),
    ],
)
def test_a_wrong_or_excessive_question_is_refused(get, route, query, named):
    assert named in refusal(get(route, **query), 422)


def test_the_bare_sde_meets_the_closed_forms_of_independent_uniforms(client):
    def ask(route, **body):
        return ok(client.post(f"/v1/sde/{route}", json=UNIFORM | body))

    found = ask("probability", above=0.7)["instants"]
    assert column(found, "seconds").tolist() == [900, 1800, 2700, 3600]
    assert column(found, "probability") == pytest.approx(0.3, abs=1e-3)
    found = ask("crossing", below=0.3)
    ever = stats.geom.cdf([1, 2, 3, 4], 0.3)
    assert column(found["instants"], "probability") == pytest.approx(ever, abs=1e-3)
    counts = found["expected_instants"], found["expected_crossings"]
    assert counts == pytest.approx((4 * 0.3, 3 * 0.7 * 0.3), abs=2e-3)
    found = ask("ramps", ramp=0.3)["ramps"]
    assert column(found, "probability_up") == pytest.approx([0.2] + [0.7**2 / 2] * 3, abs=1e-3)
    found = ask("imbalance", step="30m", commitment=[0.2, 0.6])
    assert column(found["intervals"], "shortfall") == pytest.approx([0.01, 0.09], abs=1e-3)
    assert found["surplus"] == pytest.approx((0.8**2 + 0.4**2) / 4, abs=1e-3)
    found = ask("moments", explained=0.7)
    assert np.array(found["covariance"]) == pytest.approx(np.eye(4) / 12, abs=1e-4)
    assert column(found["modes"], "explained") == pytest.approx([0.25, 0.5, 0.75], abs=1e-3)


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({}, "either `below` or `above`"),
        ({"below": 1, "step": "7m"}, "does not divide"),
        ({"below": 1, "step": "1s"}, "limit is 1,500"),
        ({"below": 1, "hours": UNIFORM["hours"] * 51}, "limit is 50"),
    ],
)
def test_the_bare_sde_refuses_too(client, body, named):
    assert named in refusal(client.post("/v1/sde/crossing", json=UNIFORM | body), 422)
