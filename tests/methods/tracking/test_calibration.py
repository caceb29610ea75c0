from dataclasses import replace

import numpy as np
import pytest

from app.domain.time import DAY
from app.methods.tracking.calibration import Calibration
from tests.methods.tracking.plants import EVENING, band, forecast, invented, trained, wander


def with_errors(error_kw, days=7):
    """The last days' readings, which the model has learnt otherwise, stray by this much more."""
    readings = invented().all_readings.copy()
    late = readings["start"] >= EVENING - days * DAY
    readings.loc[late, "power_kw"] += error_kw(late.sum())
    return replace(invented(), all_readings=readings)


@pytest.mark.parametrize(("shift", "stretch"), [(0, 1), (0.4, 1), (0, 0.6)])
def test_much_evidence_reveals_the_errors_own_law(shift, stretch):
    scores = np.random.default_rng(0).normal(shift, stretch, 20_000)
    found = Calibration.of(scores, np.ones(len(scores)))
    assert found.shift == pytest.approx(shift, abs=0.03)
    assert found.stretch == pytest.approx(np.hypot(shift, stretch), abs=0.03)


def test_one_wild_hour_changes_little():
    found = Calibration.of(np.array([-50.0]), np.array([1 / 24]))
    assert (found.shift, found.stretch) == pytest.approx((0, 1), abs=0.04)


def test_a_law_stays_possible_at_its_bound():
    mean, variance = Calibration(-1, 2.3).apply(np.array([0.02]), np.array([0.01]), np.ones(1))
    assert 0 < variance[0] <= mean[0] * (1 - mean[0])


def test_a_week_of_shortfall_lowers_the_band():
    usual, short = (
        band(forecast(records, trained())).mean(axis=1)
        for records in (invented(), with_errors(lambda count: np.full(count, -80.0)))
    )
    assert short[0] < usual[0] - 40
    assert short.mean() < usual.mean() - 15


def test_a_week_of_larger_errors_widens_the_band():
    rough = with_errors(lambda count: 80 * wander(np.random.default_rng(0), count, 0.5))
    usual, wide = (
        np.ptp(band(forecast(records, trained())), axis=0).mean() for records in (invented(), rough)
    )
    assert wide > 1.25 * usual


def test_without_recent_readings_the_fitted_law_holds():
    readings = invented().all_readings
    silent = replace(invented(), all_readings=readings[readings["start"] < EVENING - 20 * DAY])
    usual = band(forecast(invented(), trained()))
    assert band(forecast(silent, trained())) == pytest.approx(usual, abs=30)
