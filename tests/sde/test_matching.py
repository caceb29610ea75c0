import numpy as np
import pytest

from app.sde.jacobi import check_valid
from app.sde.matching import match_moments
from app.sde.sampler import simulate


def test_simulated_hours_have_the_moments_that_were_asked_for():
    mean, variance = np.array([0.5, 0.6, 0.2, 0.8, 0.75]), np.array([0, 0.03, 0.01, 0.05, 0.002])
    hours = match_moments(mean, variance, np.full(4, 1 / 10_000), 1.3)
    check_valid(hours)
    ends = simulate(hours, 0.5, 600, 40_000, np.random.default_rng(0))[:, 5::6]
    assert ends.mean(axis=0) == pytest.approx(mean[1:], abs=0.004)
    assert ends.var(axis=0) == pytest.approx(variance[1:], rel=0.06)
