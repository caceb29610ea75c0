from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from app.domain.errors import MissingDataError
from app.domain.memory import MemoryRecords
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from app.methods.cloud_states.chain import Skies, moves, stationary
from app.solar.power import mean_clear_sky_kw
from tests.methods.tracking.plants import (
    BEGIN,
    DAYS,
    EVENING,
    TOMORROW,
    band,
    forecast,
    hours_of,
    invented,
    train,
)
from tests.scoring.plants import ROOF

CHAIN = 0.9 * np.eye(5) + 0.02
COVER = np.array([0.0, 20, 50, 80, 100])
SHARES = np.array([1.0, 0.85, 0.65, 0.45, 0.25])
NOON = TOMORROW + 11 * HOUR


@cache
def cloudy_records():
    """A west roof that is described without an orientation, under a known chain of skies."""
    rng, start, states = np.random.default_rng(0), BEGIN + HOUR * np.arange(DAYS * 24), [0]
    for _ in start[1:]:
        states.append(rng.choice(5, p=CHAIN[states[-1]]))
    power = clear_kw(start) * (SHARES[states] + rng.normal(0, 0.04, len(start)))
    issued_at = start // DAY * DAY - 12.0 * HOUR
    weather = pd.DataFrame(
        {"start": start, "issued_at": issued_at, "cloud_cover_pct": COVER[states]}
    )
    plant = ROOF.model_copy(update={"tilt": None, "azimuth": None})
    return MemoryRecords(plant, readings_frame(start, HOUR, power), weather)


def clear_kw(start):
    return mean_clear_sky_kw(ROOF.model_copy(update={"azimuth": 250}), start, start + HOUR)


@cache
def model(method):
    return train(cloudy_records(), method)


def under(cover, **options):
    """A forecast with this cover from tomorrow on; NaN for none."""
    weather = cloudy_records().all_weather.copy()
    weather.loc[weather["start"] >= TOMORROW, "cloud_cover_pct"] = cover
    return forecast(
        replace(cloudy_records(), all_weather=weather), model("cloud_states"), **options
    )


def test_the_chain_and_each_states_share_of_the_envelope_are_recovered():
    states = model("cloud_states").report["states"]
    assert np.array([row["next"] for row in states]) == pytest.approx(CHAIN, abs=0.05)
    assert [row["beta"] for row in states] == pytest.approx(SHARES, abs=0.12)


@pytest.mark.parametrize("state", [0, 4])
def test_a_cloud_forecast_sets_the_level(state):
    made = under(COVER[state])
    expected = SHARES[state] * clear_kw(hours_of()[:-1]).sum()
    assert band(made).mean(axis=0).sum() == pytest.approx(expected, rel=0.15)
    assert made.weather_issued_at == TOMORROW - 12 * HOUR
    assert not made.notices


def test_without_a_forecast_the_chain_spreads_over_all_skies():
    made = under(np.nan, days=14)
    assert [notice.code for notice in made.notices] == ["cloud_forecast_missing"]
    assert NOON in made.process.uninformed_hours
    noon = NOON + 5 * DAY + np.array([0, HOUR])
    assert band(made, noon).ravel() / clear_kw(noon[:1]) == pytest.approx([0.25, 1], abs=0.15)


def test_the_chain_runs_on_from_the_last_known_sky():
    skies = Skies(np.array([0, 4 * HOUR]), np.array([3, 1]), np.zeros(2))
    first, later = moves(CHAIN, skies, np.array([4, 5, 6, 8]) * HOUR // 2)
    assert first == pytest.approx((CHAIN @ CHAIN)[3])
    assert later == pytest.approx(np.array([np.eye(5), CHAIN, np.eye(5)[[1] * 5]]))
    assert stationary(np.array([[0.9, 0.1], [0.3, 0.7]])) == pytest.approx([0.75, 0.25])


def test_it_says_that_it_needs_cloud_cover():
    with pytest.raises(MissingDataError, match="`cloud_cover_pct`"):
        train(invented("solar"), "cloud_states")


def test_clear_sky_finds_the_west_roofs_shape_and_is_zero_at_night():
    made = forecast(cloudy_records(), model("clear_sky"), method="clear_sky")
    mean, clear = made.bands(hours_of(), np.array([0.5])).mean_kw, clear_kw(hours_of()[:-1])
    assert np.corrcoef(mean, clear)[0, 1] > 0.98
    assert mean.sum() == pytest.approx(SHARES.mean() * clear.sum(), rel=0.15)
    assert not mean[clear == 0].any()


@pytest.mark.parametrize("share", [0.2, 0.95])
def test_clear_sky_starts_from_the_last_reading(share):
    readings, last = cloudy_records().all_readings.copy(), np.array([NOON - HOUR])
    readings.loc[readings["start"] == last[0], "power_kw"] = share * clear_kw(last)[0]
    records = replace(cloudy_records(), all_readings=readings)
    made = forecast(records, model("clear_sky"), method="clear_sky", as_of=NOON, start=NOON)
    (mean,) = made.bands(np.array([NOON, NOON + HOUR]), np.array([0.5])).mean_kw
    assert mean / clear_kw(last + HOUR)[0] == pytest.approx(share, abs=0.12)


@pytest.mark.parametrize("method", ["clear_sky", "cloud_states"])
def test_a_wind_plant_is_sent_to_tracking(method):
    with pytest.raises(MissingDataError, match="use `tracking`"):
        train(invented(), method, EVENING)
