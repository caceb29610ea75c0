import numpy as np
import pytest
from scipy import signal

from app.domain.time import HOUR, MINUTE
from app.scoring import paths


def autoregression(phi, shape, seed):
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).normal(size=shape))


def test_autocorrelation_of_an_autoregression_decays_geometrically():
    estimate = paths.autocorrelation(autoregression(0.8, (20, 5000), 0), 5).mean(axis=0)
    assert estimate == pytest.approx(0.8 ** np.arange(1, 6), abs=0.015)


def test_mismatch_between_two_autoregressions_matches_its_closed_form():
    lags = np.arange(1, 7)
    expected = np.sum(0.9**lags - 0.5**lags) / np.sum(0.9**lags)
    measured, scenarios = autoregression(0.9, 30_000, 1), autoregression(0.5, (4, 30_000), 2)
    found = paths.autocorrelation_mismatch(measured, scenarios, 6)
    assert found == pytest.approx(expected, abs=0.015)


def test_kl_divergence_of_uniform_from_a_triangle_matches_the_sum_over_its_bins():
    measured = np.linspace(0, 1, 20_001)
    triangle = np.diff(np.linspace(0, 1, 21) ** 2)
    expected = np.mean(np.log(0.05 / triangle))
    found = paths.kl_divergence(measured, np.sqrt(measured)[None])
    assert found == pytest.approx(expected, rel=0.02)


def test_energy_score_in_one_dimension_is_the_crps():
    scenarios = np.random.default_rng(3).normal(size=(1500, 1))
    exact = (np.sqrt(2) - 1) / np.sqrt(np.pi)
    assert paths.energy_score(np.zeros(1), scenarios) == pytest.approx(exact, rel=0.05)


def test_variogram_score_by_hand():
    scenarios = np.array([[0.0, 1.0], [0.0, 9.0]])
    assert paths.variogram_score(np.array([0.0, 25.0]), scenarios) == pytest.approx((5 - 2) ** 2)


def test_a_perfect_forecast_scores_zero_across_a_gap():
    truth = np.abs(autoregression(0.9, 48, 4))
    measured = np.where(np.arange(48) // 5 == 3, np.nan, truth)
    scores = paths.score_paths(measured, np.tile(truth, (100, 1)), 15 * MINUTE)
    assert list(vars(scores).values()) == pytest.approx([0, 0, 0, 0], abs=0.005)


def test_a_day_without_output_has_no_shape_to_score():
    scores = paths.score_paths(np.zeros(9), np.ones((5, 9)), HOUR)
    assert np.isnan([scores.kl_divergence, scores.autocorrelation_mismatch]).all()
    assert scores.energy_score_kw == pytest.approx(3)
