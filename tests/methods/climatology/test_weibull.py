import numpy as np
import pytest
from scipy import stats

from app.methods.climatology.weibull import fit_weibull


@pytest.mark.parametrize("shape", [0.8, 2.0, 6.0644, 40.0])
def test_the_fit_is_scipys_maximum_likelihood(shape):
    sample = 856.1658 * np.random.default_rng(1).weibull(shape, 159)
    expected_shape, _, expected_scale = stats.weibull_min.fit(sample, floc=0)
    law = fit_weibull(sample[None])
    assert (law.shape.item(), law.scale.item()) == pytest.approx(
        (expected_shape, expected_scale), rel=1e-3
    )


def test_normal_scores_become_the_weibull_values_of_the_same_probability():
    law, scores = fit_weibull(np.random.default_rng(2).weibull(3, (1, 99))), np.arange(-4.0, 5)
    expected = stats.weibull_min.ppf(stats.norm.cdf(scores), law.shape, scale=law.scale)
    assert law.from_normal(scores) == pytest.approx(expected)


def test_one_true_sample_in_twenty_is_rejected_and_a_sky_of_fog_or_sun_always():
    rng = np.random.default_rng(3)
    true = rng.weibull(2.5, (4000, 110))
    assert 1 - fit_weibull(true).fits(true).mean() == pytest.approx(0.05, abs=0.015)
    two_humps = rng.choice([0.3, 1.0], (50, 110)) + rng.normal(0, 0.04, (50, 110))
    assert not fit_weibull(two_humps).fits(two_humps).any()


def test_a_constant_sample_gives_that_constant():
    law = fit_weibull(np.full((1, 30), 0.5))
    assert law.from_normal(np.array([-2.0, 2.0])) == pytest.approx(0.5, rel=0.02)
