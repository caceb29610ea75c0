import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from app.domain.known import Known
from app.domain.series import POINT_FORECASTS
from app.domain.time import DAY, HOUR
from app.store import fleet, point_forecasts, weather
from app.store.records import StoredRecords
from tests.store.stored import add_plant, current, everything, query, weather_rows, write


@pytest.fixture
def plant(context):
    return add_plant(context, extra_inputs=("snow", "Haze"))


def test_every_issue_and_the_observation_are_kept(context, plant):
    for issued_at, value in [(-100, 1), (np.nan, 3), (-50, 2)]:
        write(context, weather.put, plant, weather_rows(0, issued_at, ghi_wm2=value))
    rows = everything(context, weather.read, plant)[["issued_at", "ghi_wm2"]]
    np.testing.assert_array_equal(rows, [[np.nan, 3], [-100, 1], [-50, 2]])
    assert query(context, weather.newest_issue, plant) == -50


def test_the_fleet_knows_the_newest_issue_however_short_it_reaches(context, plant):
    for hour, issued_at in [(0, -50), (HOUR, -100), (DAY, np.nan)]:
        write(context, weather.put, plant, weather_rows(hour, issued_at, ghi_wm2=1))
    assert query(context, fleet.freshness)[0].weather_issued_at == -50
    write(context, weather.remove, plant, 0, HOUR)
    assert query(context, fleet.freshness)[0].weather_issued_at == -100


@pytest.mark.parametrize("count", [1, 600])
def test_resending_some_columns_leaves_the_others(context, plant, count):
    hours = np.arange(count) * HOUR
    first = weather_rows(hours, 0, ghi_wm2=1, temperature_c=2, dni_wm2=7, snow=3, Haze=0.1)
    write(context, weather.put, plant, first)
    write(context, weather.put, plant, weather_rows(hours, 0, ghi_wm2=5, snow=6, Haze=np.nan))
    write(context, weather.put, plant, weather_rows(hours, 0, dni_wm2=np.nan))
    rows = everything(context, weather.read, plant).dropna(axis=1)
    expected = weather_rows(hours, 0, temperature_c=2, ghi_wm2=5, dni_wm2=7, snow=6, Haze=0.1)
    assert_frame_equal(rows, expected)


def test_rows_of_one_hour_in_one_upload_are_merged(context, plant):
    rows = weather_rows([0, 0], np.nan, ghi_wm2=[1, 2], snow=[3, np.nan])
    write(context, weather.put, plant, rows)
    assert everything(context, weather.read, plant)[["ghi_wm2", "snow"]].values.tolist() == [[2, 3]]


def test_the_credit_goes_to_the_issue_in_use(context, plant):
    write(context, weather.put, plant, weather_rows([0, HOUR], -100, ghi_wm2=1), "nws")
    write(context, weather.put, plant, weather_rows(0, -50, ghi_wm2=1), "open-meteo")
    write(context, weather.put, plant, weather_rows([0, HOUR], -10, ghi_wm2=1))
    credits = [query(context, weather.sources, plant, 0, DAY, at) for at in (-101, -99, -49, 0)]
    assert credits == [[], ["nws"], ["nws", "open-meteo"], []]


def test_only_history_is_new_data_for_training(context, plant):
    write(context, weather.put, plant, weather_rows(HOUR, 0, ghi_wm2=1))
    assert current(context, plant).data_revision == 0
    write(context, weather.put, plant, weather_rows(HOUR, np.nan, ghi_wm2=1))
    assert current(context, plant).data_revision == 1


def test_stored_records_know_what_records_in_memory_know(context, plant):
    rng = np.random.default_rng(0)
    issues = rng.choice([np.nan, *range(-DAY, DAY, 6 * HOUR)], 300)
    rows = weather_rows(rng.integers(0, 48, 300) * HOUR, issues, ghi_wm2=rng.random(300))
    write(context, weather.put, plant, rows)
    with context.database.reading() as connection:
        stored = StoredRecords(connection, plant)
        memory = stored.in_memory()
        for as_of in (-DAY, 0, 7 * HOUR):
            expected = Known(memory, as_of).weather(HOUR, 40 * HOUR)
            assert len(expected) > 10
            assert_frame_equal(Known(stored, as_of).weather(HOUR, 40 * HOUR), expected)
            newest = stored.weather(HOUR, 40 * HOUR, newest_by=as_of).dropna(subset="issued_at")
            assert (
                newest["ghi_wm2"].tolist()
                == expected.dropna(subset="issued_at")["ghi_wm2"].tolist()
            )


def test_point_forecasts_keep_each_provider_and_issue(context, plant):
    values = [[0, 900, "a'; --", -9, 1, np.nan, 4], [0, 900, "ü", -9, 2, 0, np.nan]]
    rows = pd.DataFrame(values, columns=list(POINT_FORECASTS)).astype(POINT_FORECASTS)
    write(context, point_forecasts.put, plant, rows.assign(power_kw=0.0))
    write(context, point_forecasts.put, plant, rows)
    assert_frame_equal(everything(context, point_forecasts.read, plant), rows)
    assert write(context, point_forecasts.remove, plant, 0, 1, "ü") == 1
    assert_frame_equal(everything(context, point_forecasts.read, plant), rows[:1])
