import numpy as np
import pytest

from app.scoring.bootstrap import estimate_mean, estimate_ratio


def test_independent_days_give_the_textbook_interval():
    values = np.random.default_rng(0).normal(size=1400)
    estimate = estimate_mean(values, np.arange(1400))
    assert estimate.high - estimate.low == pytest.approx(2 * 1.96 / np.sqrt(1400), rel=0.15)


def test_hours_of_one_day_count_as_one_piece_of_evidence():
    daily = np.random.default_rng(1).normal(size=200)
    by_day = estimate_mean(daily, np.arange(200))
    by_hour = estimate_mean(np.repeat(daily, 12), np.repeat(np.arange(200), 12))
    assert (by_hour.low, by_hour.high) == pytest.approx((by_day.low, by_day.high))


def test_spells_of_weather_widen_the_interval():
    rng = np.random.default_rng(2)
    spells = np.repeat(rng.normal(size=100), 7)
    linked, shuffled = (estimate_mean(v, np.arange(700)) for v in (spells, rng.permutation(spells)))
    assert linked.high - linked.low > 1.8 * (shuffled.high - shuffled.low)


def test_a_few_days_give_no_interval():
    estimate = estimate_ratio(np.array([1.0, 2.0]), np.array([2.0, 10.0]), np.arange(2))
    assert (estimate.value, estimate.low, estimate.high) == (0.25, None, None)
