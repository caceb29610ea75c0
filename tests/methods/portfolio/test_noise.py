import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.domain.time import DAY, HOUR, MINUTE
from app.methods.portfolio.noise import Factors, Link, LinkedNoise

COUNT = 8000
NOISE = 5 / np.sqrt(COUNT)
NOON = 20_000 * DAY + 12 * HOUR


def noises(daily, hourly, midnights=(0, 0)):
    """Two plants whose days and hours have these correlations."""
    factors = Factors(7, COUNT)
    return [
        LinkedNoise(
            np.random.default_rng(seed),
            factors,
            Link(np.sqrt([daily]), np.sqrt([hourly]), midnight),
        )
        for seed, midnight in enumerate(midnights)
    ]


def covariance(first, second):
    return first @ second.T / COUNT


@settings(max_examples=15)
@given(
    st.lists(st.integers(-DAY, DAY), min_size=2, max_size=12, unique=True),
    st.integers(-12, 12),
    st.integers(-DAY, DAY),
)
def test_one_plants_shocks_are_independent_within_and_across_calls(offsets, zone, shift):
    noise, _ = noises(0.9, 0.8, (zone * HOUR, 0))
    edges, days = NOON + np.sort(offsets), NOON + shift + DAY * np.arange(-1, 3)
    shocks = np.vstack([noise.shocks(days), noise.shocks(edges), noise.shocks(edges)])
    assert covariance(shocks, shocks) == pytest.approx(np.eye(len(shocks)), abs=1.4 * NOISE)


def test_days_and_hours_have_their_own_correlations():
    one, other = noises(0.8, 0.3)
    days, hours = DAY * np.arange(20_000, 20_003), NOON + HOUR * np.arange(-12, 13)
    assert covariance(one.shocks(days), other.shocks(days)) == pytest.approx(
        0.8 * np.eye(2), abs=NOISE
    )
    assert covariance(one.shocks(hours), other.shocks(hours)) == pytest.approx(
        0.3 * np.eye(24) + 0.5 / 24, abs=NOISE
    )


def test_plants_with_other_steps_and_zones_meet_at_the_same_absolute_time():
    one, other = noises(1.0, 1.0, (0, -2 * HOUR))
    hours = NOON + HOUR * np.arange(4)
    fine = other.shocks(np.arange(NOON - HOUR, NOON + 3 * HOUR + 1, 5 * MINUTE))
    summed = fine.reshape(4, 12, COUNT).sum(axis=1)[1:] / np.sqrt(12)
    assert covariance(one.shocks(hours), summed) == pytest.approx(np.eye(3), abs=2 * NOISE)


def test_a_method_without_a_day_effect_shares_the_day_of_one_that_has():
    one, other = noises(0.7, 0.0)
    day = DAY * np.array([20_000, 20_001])
    summed = other.shocks(np.arange(day[0], day[1] + 1, HOUR)).sum(axis=0) / np.sqrt(24)
    assert covariance(one.shocks(day), summed).item() == pytest.approx(0.7, abs=NOISE)


def test_times_before_1970_have_factors_too():
    one, other = noises(0.5, 0.5)
    hour = np.array([-9000 * DAY, -9000 * DAY + HOUR])
    assert covariance(one.shocks(hour), other.shocks(hour)).item() == pytest.approx(0.5, abs=NOISE)
