from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest

from app.domain.time import HOUR, format_instant
from app.methods import catalogue
from app.services.backtest.evidence import BASELINES, Collector
from app.services.backtest.replay import Replay, daily_issues
from tests.scoring.plants import ROOF, invented_records

RECORDS = invented_records()
ISSUES = daily_issues(ROOF.timezone, date(2025, 3, 27), date(2025, 3, 31), refit_days=2)


def altered_after(instant, weather_too=True):
    """The same plant with another future: other readings, and other forecasts issued later."""
    readings, weather = RECORDS.all_readings.copy(), RECORDS.all_weather.copy()
    readings.loc[readings["start"] + readings["seconds"] > instant, "power_kw"] *= 2.5
    if weather_too:
        weather.loc[weather["issued_at"] > instant, "ghi_wm2"] *= 0.2
    return replace(RECORDS, all_readings=readings, all_weather=weather)


def forecasts(records, method="auto", issues=ISSUES, **options):
    """Each row's issue time, and the quantiles of the method and of every baseline."""
    run = Replay(records, method, **options).run(issues)
    evidence = Collector(records, baselines=BASELINES).collect(run).evidence()
    quantiles = np.hstack([evidence.power.quantiles, *evidence.baselines.values()])
    return evidence.power.issued_at, quantiles


def test_issues_keep_to_the_plants_clock_across_a_change():
    short, next_day = ISSUES[3:]
    assert format_instant(short.trained_at) == "2025-03-28T17:00:00Z"
    assert format_instant(short.as_of) == "2025-03-29T17:00:00Z"
    assert format_instant(next_day.as_of) == "2025-03-30T16:00:00Z"
    assert (short.end - short.start, short.end) == (23 * HOUR, next_day.start)


@pytest.mark.parametrize("method", ["auto", "paper"])
def test_changing_the_future_changes_no_forecast(method):
    cut = ISSUES[2].as_of
    issued_at, original = forecasts(RECORDS, method)
    _, altered = forecasts(altered_after(cut), method)
    np.testing.assert_array_equal(original[issued_at <= cut], altered[issued_at <= cut])
    assert not np.allclose(original[issued_at > cut, :19], altered[issued_at > cut, :19])


def test_withheld_readings_stay_unseen_until_the_next_training():
    issues = daily_issues(
        ROOF.timezone, date(2025, 3, 27), date(2025, 3, 28), issue_time=time(12), days_ahead=0
    )
    altered = altered_after(issues[0].as_of, weather_too=False)
    for withhold in (True, False):
        _, one = forecasts(RECORDS, issues=issues, withhold_readings=withhold)
        _, other = forecasts(altered, issues=issues, withhold_readings=withhold)
        assert np.array_equal(one, other) == withhold


def test_each_training_is_given_the_model_before():
    seen = []

    def train(method, known, previous, progress):
        earlier = previous("jacobi")
        seen.append((known.as_of, earlier and earlier.data_end))
        return catalogue.train(method, known, previous, progress)

    list(Replay(RECORDS, "jacobi", train=train).run(ISSUES))
    first, second, third = (issue.as_of for issue in ISSUES[::2])
    assert seen == [(first, None), (second, first), (third, second)]


def test_an_interval_that_began_before_the_issue_is_not_scored():
    day = date(2025, 3, 20)
    issues = daily_issues(ROOF.timezone, day, day, issue_time=time(11, 20), days_ahead=0)
    power = Collector(RECORDS).collect(Replay(RECORDS, "physical").run(issues)).evidence().power
    assert power.clock[0] % (24 * HOUR) == 12 * HOUR
