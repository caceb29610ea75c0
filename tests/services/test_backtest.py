from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pydantic import ValidationError

from app.domain.errors import InvalidInputError, MissingDataError
from app.domain.memory import MemoryRecords
from app.domain.time import DAY
from app.services.backtest.options import BacktestOptions
from app.services.backtest.run import run_backtest
from tests.scoring.plants import BEGIN, ROOF, invented_records

RECORDS = invented_records()


def backtest(records=RECORDS, **options):
    quick = {"method": "physical", "start": "2025-03-27", "scenarios": 0, "baselines": False}
    return run_backtest("roof", records, BacktestOptions(**quick | options))


def codes(result):
    return [warning.code for warning in result.warnings]


def test_by_default_the_last_two_fifths_are_scored_in_full():
    shares = []
    result = run_backtest("roof", RECORDS, BacktestOptions(), shares.append)
    assert (result.start, result.end, result.days) == (date(2025, 3, 13), date(2025, 4, 2), 20)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert None not in dict(result.scores).values()
    # The weather explains most of this plant's output, and its nameplate is too high.
    assert min(skill.value for skill in result.skill.values()) > 0.1
    assert set(result.skill) == {"climatology", "persistence", "physical"}


def test_a_longer_horizon_scores_each_day_at_several_leads():
    one, three = backtest(), backtest(horizon="3d")
    assert three.days == one.days
    assert three.intervals > 2.4 * one.intervals
    assert three.by_lead[-1].from_hours == 48


def test_observed_weather_is_used_only_on_request_and_the_result_says_so():
    observed = replace(RECORDS, all_weather=RECORDS.all_weather.assign(issued_at=np.nan))
    with pytest.raises(MissingDataError, match="weather=observed"):
        backtest(observed)
    blind, sighted = backtest(observed, method="auto"), backtest(observed, weather="observed")
    assert "no_weather_forecasts" in codes(blind)
    assert codes(sighted).count("observed_weather") == 1
    assert sighted.scores.pinball_kw.value == pytest.approx(
        backtest().scores.pinball_kw.value, rel=0.3
    )


def test_days_that_a_method_cannot_forecast_are_counted():
    result = backtest(method="paper", start="2025-02-11", refit="40d")
    assert result.methods_used == {"paper": 10}
    assert result.warnings[0].message.startswith("40 of 50 forecasts could not be made")


def test_an_outage_is_scored_and_named_unless_it_is_marked_as_curtailed():
    readings = RECORDS.all_readings.copy()
    outage = (readings["start"] - BEGIN) // DAY == 45
    readings.loc[outage, "power_kw"] = 0.0
    dead = backtest(replace(RECORDS, all_readings=readings))
    marked = backtest(replace(RECORDS, all_readings=readings.assign(curtailed=outage)))
    assert "days_without_output" in codes(dead)
    assert "days_without_output" not in codes(marked)
    assert marked.days == dead.days - 1


def test_an_instant_names_the_plants_day():
    assert backtest(start="2025-03-27T23:30:00Z", end="2025-03-29").start == date(2025, 3, 28)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": "5m"}, "readings are 15m apart"),
        ({"start": "2026-01-01"}, "They run from 2025-02-11 to 2025-04-01"),
        ({"end": "2025-03-27"}, "`end` is exclusive"),
        ({"horizon": "14d", "days_ahead": 2}, "15 days ahead"),
        ({"scenarios": 1}, "no spread"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_cure(options, message):
    with pytest.raises(InvalidInputError, match=message):
        backtest(**options)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "x"},
        {"issue_time": "25:00"},
        {"refit": "36h"},
        {"step": "7m"},
        {"start": "1/2/3"},
    ],
)
def test_options_are_checked_before_any_work(options):
    with pytest.raises(ValidationError):
        BacktestOptions(**options)


def test_a_plant_without_readings_cannot_be_backtested():
    with pytest.raises(MissingDataError, match="no readings"):
        backtest(MemoryRecords(ROOF))
