import numpy as np
import pandas as pd
import pytest

from app.domain.hours import summarise_hours
from app.domain.known import Known
from app.domain.memory import MemoryRecords
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from tests.scoring.plants import BEGIN, ROOF

NOON = BEGIN + 12 * HOUR


def issues(*hours_before_noon):
    """Reports of the noon hour, whose temperature tells them apart. NaN is an observation."""
    leads = np.array(hours_before_noon, dtype=float)
    rows = {"start": NOON, "issued_at": NOON - leads * HOUR, "temperature_c": np.nan_to_num(leads)}
    return MemoryRecords(ROOF, all_weather=pd.DataFrame(rows))


def lead_of(rows):
    return rows["temperature_c"].tolist()


def test_a_reading_is_known_once_it_has_ended():
    records = MemoryRecords(ROOF, readings_frame(NOON + 900 * np.arange(8), 900, 1.0))
    assert len(Known(records, NOON + 899).readings()) == 0
    assert len(Known(records, NOON + 900).readings()) == 1
    assert len(Known(records, NOON + HOUR - 1).hours()) == 0
    assert len(Known(records, NOON + 2 * HOUR - 1).hours()) == 1


def test_forecasts_use_the_newest_issue_by_then():
    records = issues(40, 20, 3, np.nan)
    assert lead_of(Known(records, NOON - 41 * HOUR).weather(NOON, NOON + 1)) == []
    assert lead_of(Known(records, NOON - 4 * HOUR).weather(NOON, NOON + 1)) == [20]
    assert lead_of(Known(records, NOON - 3 * HOUR).weather(NOON, NOON + 1)) == [3]


def test_observations_are_seen_early_only_on_request():
    records = issues(np.nan)
    assert lead_of(Known(records, NOON + HOUR - 1).weather(NOON, NOON + 1)) == []
    assert lead_of(Known(records, NOON + HOUR).weather(NOON, NOON + 1)) == [0]
    assert lead_of(Known(records, BEGIN, observed_weather=True).weather(NOON, NOON + 1)) == [0]


@pytest.mark.parametrize(
    ("leads", "chosen"), [((40, 18, 17, np.nan), 18), ((9, 3, np.nan), 9), ((np.nan,), 0)]
)
def test_training_uses_the_issue_of_the_evening_before(leads, chosen):
    assert lead_of(Known(issues(*leads), NOON + DAY).day_ahead_weather()) == [chosen]


def test_an_hours_summary_agrees_with_numpy():
    power = np.random.default_rng(0).uniform(1, 5, 12)
    power[5] = power[4]
    (hour,) = summarise_hours(readings_frame(NOON + 300 * np.arange(12), 300, power)).itertuples()
    line = np.polyval(np.polyfit(np.arange(12), power, 1), np.arange(12))
    assert (hour.mean_kw, hour.max_kw) == pytest.approx((power.mean(), power.max()))
    assert hour.spread_kw == pytest.approx((power - line).std(ddof=2))
    assert hour.ramp_kw == pytest.approx(np.diff(power).std(ddof=1))
    assert (hour.repeated_seconds, hour.last_end) == (300, NOON + HOUR)
