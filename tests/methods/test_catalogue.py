"""What `auto` picks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from app.domain.errors import InvalidInputError, MissingDataError
from app.domain.memory import MemoryRecords
from app.domain.time import DAY, HOUR
from app.solar.sky import clear_sky
from tests.methods.tracking.plants import (
    BEGIN,
    EVENING,
    FARM,
    TOMORROW,
    forecast,
    invented,
    train,
    trained,
    with_forecasts,
    without_forecasts,
)
from tests.scoring.plants import ROOF


@cache
def with_weather():
    start = np.arange(EVENING - 10 * DAY, TOMORROW + 6 * DAY, HOUR)
    ghi = 0.6 * clear_sky(ROOF, start + HOUR / 2).ghi
    weather = pd.DataFrame({"start": start, "issued_at": float(BEGIN), "ghi_wm2": ghi})
    return replace(invented("solar"), all_weather=weather)


@cache
def weather_model():
    """Of a plant whose point forecasts lapsed weeks ago."""
    lapsed = with_forecasts(with_weather(), lambda rows: rows[rows["start"] < EVENING - 20 * DAY])
    return train(lapsed, "auto")


def test_training_follows_the_data():
    assert train(with_weather(), "auto").method == "tracking"
    assert weather_model().method == "jacobi"
    assert train(without_forecasts(invented("solar")), "auto").method == "clear_sky"


def test_too_few_point_forecasts_do_not_stop_a_solar_plants_training():
    new = with_forecasts(invented("solar"), lambda rows: rows[rows["start"] > EVENING - DAY])
    assert train(new, "auto").method == "clear_sky"


def test_point_forecasts_lead_for_as_long_as_they_cover_the_window():
    records, tracker = with_weather(), trained("solar")
    assert forecast(records, tracker, weather_model()).method == "tracking"
    assert forecast(records, tracker, weather_model(), days=3).method == "jacobi"
    assert forecast(records, tracker, days=3).method == "tracking"
    assert forecast(records, tracker, start=TOMORROW + 2 * DAY).method == "physical"


def test_weather_outranks_the_readings_alone():
    model = train(invented("solar"), "clear_sky")
    assert forecast(invented("solar"), model).method == "clear_sky"
    assert forecast(with_weather(), model).method == "physical"


@pytest.mark.parametrize(
    ("plant", "cure"), [(FARM, "readings and past point forecasts"), (ROOF, "to /weather")]
)
def test_a_refusal_names_the_cure_that_fits_the_plant(plant, cure):
    with pytest.raises(MissingDataError, match=cure):
        forecast(MemoryRecords(plant))
    with pytest.raises(MissingDataError, match="/telemetry"):
        train(MemoryRecords(plant), "auto")


def test_an_unknown_method_is_refused():
    with pytest.raises(InvalidInputError, match="cloud_states"):
        forecast(invented(), method="guess")
