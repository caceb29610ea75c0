import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from app.nowcast.stencil import upwind_stencil
from app.nowcast.upwind import (
    FILTER_FRAMES,
    KalmanFilter,
    Upwind,
    UpwindParameters,
    discretise,
    fit_upwind,
)
from benchmarks.grids import grid


def papers_drift(columns, rows, spacing, motion, theta, mu):
    """Equation 11, term by term. Its n, e, s and w say where the wind comes from."""
    east, north = np.array(motion) / spacing
    winds = {(0, 1): -north, (1, 0): -east, (0, -1): north, (-1, 0): east}
    drift = np.zeros((columns * rows, columns * rows))
    for i, j in np.ndindex(columns, rows):
        for (di, dj), wind in winds.items():
            unit, rate = j * columns + i, theta * max(wind, 0)
            if 0 <= i + di < columns and 0 <= j + dj < rows:
                drift[unit, unit + dj * columns + di] += rate
                drift[unit, unit] -= rate
            else:
                drift[unit, unit] -= mu * rate
    return drift


def whole_drift(drift):
    zero = np.zeros_like(drift)
    return np.block([[drift, zero], [np.eye(len(drift)), zero]])


@pytest.mark.parametrize("motion", [(8, 3), (-2, 9), (0, -5), (7, 0), (-4, -4), (0, 0)])
def test_on_a_regular_grid_the_stencil_is_the_papers(motion):
    stencil = upwind_stencil(grid(5, 14, 125), np.array(motion, float))
    expected = papers_drift(5, 14, 125, motion, 0.9, 0.703)
    np.testing.assert_allclose(stencil.drift(0.9, 0.703), expected, atol=1e-12)


def test_on_any_layout_the_stencil_moves_a_slope_at_the_clouds_speed():
    positions, motion = np.random.default_rng(0).uniform(0, 900, (120, 2)), np.array([6.0, -4.0])
    stencil = upwind_stencil(positions, motion)
    inner, slope = stencil.exposure < 1e-9, np.array([0.3, 0.8])
    assert inner.sum() > 90
    assert stencil.inflow.min() == 0
    rates = stencil.drift(1, 1) @ (positions @ slope)
    np.testing.assert_allclose(rates[inner], -motion @ slope, atol=1e-6)


def test_the_discretisation_is_van_loans():
    drift = 10 * upwind_stencil(grid(3, 3, 50), np.array([9.0, 4.0])).drift(1.2, 0.7)
    whole, noise = whole_drift(drift), np.diag(np.repeat([1.0, 0.0], 9))
    blocks = expm(np.block([[-whole, noise], [np.zeros_like(whole), whole.T]]))
    transition, covariance = discretise(drift)
    np.testing.assert_allclose(transition, blocks[18:, 18:].T, atol=1e-6)
    np.testing.assert_allclose(covariance, blocks[18:, 18:].T @ blocks[:18, 18:], atol=1e-6)


def test_the_filter_gives_the_conditional_mean_of_the_joint_gaussian():
    drift, noise = 5 * upwind_stencil(grid(2, 2, 50), np.array([5.0, 2.0])).drift(1, 0.7), 0.3
    transition, shock = discretise(drift)
    covariances = [np.diag(np.repeat([FILTER_FRAMES, noise**2], 4))]
    for _ in range(FILTER_FRAMES - 1):
        covariances.append(transition @ covariances[-1] @ transition.T + shock)

    def between(a, b):
        carried = np.linalg.matrix_power(transition, abs(a - b)) @ covariances[min(a, b)]
        return carried if a >= b else carried.T

    later = range(1, FILTER_FRAMES)
    seen = np.block([[between(a, b)[4:, 4:] for b in later] for a in later])
    seen += noise**2 * np.eye(len(seen))
    measured = multivariate_normal(cov=seen, seed=0).rvs()
    with_last = np.hstack([between(later[-1], b)[:, 4:] for b in later])
    values = np.vstack([np.zeros(4), measured.reshape(-1, 4)])
    state, _ = KalmanFilter(drift, noise).run(values, np.array([FILTER_FRAMES - 1]))
    np.testing.assert_allclose(state[0], with_last @ np.linalg.solve(seen, measured), atol=1e-8)


def test_a_forecast_follows_the_matrix_exponential():
    positions, motion = grid(3, 2, 80), np.array([6.0, 2.0])
    values, origin = np.random.default_rng(1).normal(size=(9, 6)), np.array([8])
    drift = 2 * upwind_stencil(positions, motion).drift(1.1, 0.5)
    state = KalmanFilter(drift, 0.2).run(values, origin)[0][0]
    leads = np.array([1, 6, 40])
    model = Upwind(positions, motion, 2, UpwindParameters(1.1, 0.5, 0.2))
    for lead, power in zip(leads, model.forecast(values, origin, leads), strict=True):
        np.testing.assert_allclose(power[0], (expm(lead * whole_drift(drift)) @ state)[6:], 1e-4)


def test_maximum_likelihood_finds_the_parameters_of_simulated_paths():
    positions, motion, rng = grid(4, 5, 125), np.array([9.0, 5.0]), np.random.default_rng(2)
    drift, fine = papers_drift(4, 5, 125, motion, 1.6, 0.5), 50
    rate, power, values = np.zeros(20), np.zeros(20), []
    for _ in range(700):
        for shock in rng.normal(0, np.sqrt(1 / fine), (fine, 20)):
            rate, power = rate + 5 * drift @ rate / fine + shock, power + rate / fine
        values.append(power + rng.normal(0, 0.2, 20))
    found = fit_upwind(positions, motion, 5, np.array(values), np.arange(FILTER_FRAMES, 700))
    assert found.theta == pytest.approx(1.6, rel=0.15)
    assert found.mu == pytest.approx(0.5, rel=0.3)
    assert found.noise == pytest.approx(0.2, rel=0.3)
