import numpy as np
import pytest

from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE
from app.scoring.truth import Meter, daylight

EQUATOR = Plant(latitude=0, longitude=0, timezone="UTC", capacity_kw=5)
HOURS = np.arange(4) * HOUR


def test_an_hour_needs_nine_tenths_of_its_readings():
    start = np.delete(np.arange(36) * 5 * MINUTE, [13, 25, 26])
    meter = Meter.of(readings_frame(start, 5 * MINUTE, 2.0))
    np.testing.assert_allclose(meter.mean_kw(HOURS[:-1], HOURS[1:]), [2, 2, np.nan])


def test_curtailed_readings_are_missing_and_standby_power_is_zero():
    readings = readings_frame(HOURS[:-1], HOUR, [-0.02, 1.0, 3.0])
    meter = Meter.of(readings.assign(curtailed=[False, True, False]))
    np.testing.assert_allclose(meter.mean_kw(HOURS[:-1], HOURS[1:]), [0, np.nan, 3])


def test_readings_that_straddle_an_edge_are_split_by_energy():
    meter = Meter.of(readings_frame(HOURS[:-1], HOUR, [1.0, 3.0, 7.0]))
    assert meter.mean_kw(HOURS[:2] + 1800, HOURS[1:3] + 1800) == pytest.approx([2, 5])


def test_a_day_may_lack_its_night_but_not_its_noon():
    lit = np.arange(6, 18) * HOUR
    start = np.r_[lit, DAY + np.delete(lit, 6)]
    energy = Meter.of(readings_frame(start, HOUR, 2.0)).daily_kwh(EQUATOR, np.arange(3) * DAY)
    np.testing.assert_allclose(energy, [24, np.nan])


def test_daylight_is_twelve_hours_at_the_equator_and_always_for_wind():
    start = np.arange(24) * HOUR
    assert np.flatnonzero(daylight(EQUATOR, start, start + HOUR)).tolist() == list(range(6, 18))
    assert daylight(EQUATOR.model_copy(update={"kind": "wind"}), start, start + HOUR).all()
