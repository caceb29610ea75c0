import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from app.learning.quantile_elm import fit_quantile_elm
from app.learning.quantiles import FITTED_SCORES, SCORES, pool, score_of, value_at, with_tails


@given(st.integers(0, 1000))
def test_scores_and_values_are_inverses(seed):
    rng = np.random.default_rng(seed)
    rows, scores = (
        np.cumsum(rng.uniform(0.01, 1, (3, len(SCORES))), 1),
        rng.uniform(-3.9, 3.9, (3, 5)),
    )
    assert score_of(rows, value_at(rows, scores)) == pytest.approx(scores, abs=1e-6)


def test_crossed_and_impossible_quantiles_are_mended():
    fitted = np.r_[-1.0, np.linspace(1, 4, 9), 4.8, 4.6, 5.7]
    row = with_tails(fitted[None], 5.0)[0]
    assert (row[0], row[-1]) == (0, 5)
    assert row[-7:-4].tolist() == [4.6, 4.8, 5.0]


def test_a_pool_has_the_mixtures_distribution_function():
    (row,) = pool(5 + SCORES[None], 8 + 0.5 * SCORES[None], np.array([0.3]))
    assert 0.7 * ndtr(row - 5) + 0.3 * ndtr((row - 8) / 0.5) == pytest.approx(
        ndtr(SCORES), abs=0.005
    )


def test_the_elms_find_known_conditional_quantiles():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(-1, 1, (6000, 3))

    def truth(x, score):
        return 0.5 + 0.3 * np.tanh(2 * x[:, :1]) + (0.07 + 0.04 * x[:, 1:2]) * score

    values = truth(inputs, rng.standard_normal((6000, 1)))[:, 0]
    days = np.arange(6000) // 12
    model, out_of_bag = fit_quantile_elm(inputs, values, np.ones(6000), days, np.ones(3), rng)
    fresh, inner = rng.uniform(-0.9, 0.9, (500, 3)), np.abs(FITTED_SCORES) < 1.7
    assert np.abs(model.predict(fresh) - truth(fresh, FITTED_SCORES))[:, inner].mean() < 0.012
    below = (values[:, None] < out_of_bag).mean(axis=0)
    assert ndtri(below[inner]) == pytest.approx(FITTED_SCORES[inner], abs=0.25)
