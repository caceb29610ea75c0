import numpy as np
import pytest
from scipy.special import expit

from app.methods.tracking.marginal import Signals, fit_marginal
from app.methods.tracking.providers import Mix


def test_bias_and_spread_are_recovered_from_beta_draws():
    rng, count = np.random.default_rng(0), 8000
    forecast, doubt = rng.uniform(0.15, 0.85, count), rng.uniform(-1, 1, count)
    mean, dispersion = 0.1 + 0.85 * forecast, expit(-3 + 0.6 * doubt)
    total = 1 / dispersion - 1
    signals, ones = Signals.around(forecast, [forecast], [doubt]), np.ones(count)
    level = rng.beta(mean * total, (1 - mean) * total)
    found_mean, found_variance = fit_marginal(signals, ones, level, ones).moments(signals, ones)
    assert found_mean == pytest.approx(mean, abs=0.01)
    assert found_variance == pytest.approx(mean * (1 - mean) * dispersion, rel=0.2)


def test_the_mix_weighs_independent_errors_by_their_precision():
    mix = Mix(np.diag([1.0, 4.0, 4.0]), np.ones(3, bool))
    weights = mix.weights_by_row(np.array([[0.0, 0, 0], [0, np.nan, 0]]))
    assert weights == pytest.approx(np.array([[4 / 6, 1 / 6, 1 / 6], [0.8, 0, 0.2]]))


def test_the_mix_stays_convex_where_a_negative_weight_would_fit_better():
    mix = Mix(np.array([[1.0, 1.8], [1.8, 4.0]]), np.ones(2, bool))
    assert mix.weights(mix.seen) == pytest.approx([1, 0])
