import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from app.sde import jacobi
from app.sde.beta_table import BIN_EDGES, unit_beta_bins
from app.sde.jacobi import Jacobi
from app.sde.sampler import advance, advance_with_mean, sample_means, simulate
from app.sde.switching import SwitchingJacobi
from benchmarks.core.table_one import TABLE_ONE, hours_of, stationary_law
from tests.sde.cases import (
    CLEAR,
    CLOUDY,
    OVERCAST,
    RAINY,
    any_diffusion,
    euler,
    interval_mean_variance,
)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("params", TABLE_ONE.values(), ids=TABLE_ONE)
def test_table_one_reaches_its_stationary_law_and_autocorrelation(params, rng):
    paths = simulate(hours_of(params), params.b, 30, 100_000, rng)

    assert stats.ks_1samp(paths[:, -1], stationary_law(params).cdf, method="asymp").statistic < 0.01
    for lag in (1, 5, 20):
        correlation = np.corrcoef(paths[:, -1], paths[:, -1 - lag])[0, 1]
        assert correlation == pytest.approx(np.exp(-params.a * 30 * lag), abs=0.01)


def test_a_step_has_the_law_of_many_euler_steps(rng):
    truth = euler(CLOUDY, np.full(20_000, 0.3), 60, rng)[-1]

    tabled = simulate(hours_of(CLOUDY), 0.3, 60, 20_000, rng)[:, 0]

    assert stats.ks_2samp(tabled, truth, method="asymp").statistic < 0.015


def test_the_beta_table_keeps_the_mean_and_nearly_the_variance(rng):
    mean, dispersion = rng.uniform(0.001, 0.999, 500), 10 ** rng.uniform(-7, -0.5, 500)
    variance, shares = dispersion * mean * (1 - mean), np.diff(BIN_EDGES)

    bins = unit_beta_bins(mean, variance).astype(float)

    assert bins @ shares == pytest.approx(mean, abs=3e-6)
    assert (bins - mean[:, None]) ** 2 @ shares == pytest.approx(variance, rel=0.035)


@pytest.mark.parametrize("seconds", [1, 120, 900, 20_000])
@pytest.mark.parametrize(("params", "start"), [(CLEAR, 0.7), (RAINY, 0.0), (OVERCAST, 0.8)])
def test_steps_and_their_means_have_the_exact_moments(params, start, seconds, rng):
    state = np.full(60_000, start)
    mean = jacobi.conditional_mean(params, start, seconds)
    variance = jacobi.conditional_variance(params, start, seconds)
    law = jacobi.interval_moments(params, start, seconds)
    average, spread, covariance = law.mean, law.mean_variance, law.covariance

    end, interval = advance_with_mean(params, state, seconds, rng)

    for drawn in (end, advance(params, state, seconds, rng)):
        assert drawn.mean() == pytest.approx(mean, abs=0.02 * variance**0.5 + 1e-9)
        assert drawn.var() == pytest.approx(variance, rel=0.06)
    assert interval.mean() == pytest.approx(average, abs=0.02 * spread**0.5 + 1e-9)
    assert interval.var() == pytest.approx(spread, rel=0.06)
    assert np.cov(end, interval)[0, 1] == pytest.approx(
        covariance, abs=0.06 * (spread * variance) ** 0.5 + 1e-15
    )


def test_each_path_follows_its_own_parameters(rng):
    params = hours_of(CLEAR, RAINY)[np.arange(40_000) % 2]

    state = advance(params, params.b, 1e5, rng)

    for drawn, case in ((state[0::2], CLEAR), (state[1::2], RAINY)):
        assert stats.ks_1samp(drawn, stationary_law(case).cdf, method="asymp").statistic < 0.015


def test_steps_rise_with_their_normals(rng):
    state, normals = np.full(999, 0.4), np.linspace(-30, 30, 999)

    for drawn in (
        advance(OVERCAST, state, 60, rng, normals),
        advance_with_mean(OVERCAST, state, 60, rng, normals)[1],
    ):
        assert np.diff(drawn).min() > -1e-7
        assert drawn[-1] - drawn[0] > 0.3


@pytest.mark.parametrize("step", [30, 7, 420, 1000, 5400])
def test_steps_may_straddle_hours(step, rng):
    hours = hours_of(CLEAR, RAINY, CLOUDY)
    ends = np.arange(step, 10_801, step)
    starts = [0.2]
    for hour in range(2):
        starts.append(jacobi.conditional_mean(hours[hour], starts[-1], 3600))
    hour = (ends - 1) // 3600
    expected = jacobi.conditional_mean(hours[hour], np.array(starts)[hour], ends - 3600 * hour)

    paths = simulate(hours, 0.2, step, 4000, rng)

    assert paths.mean(axis=0) == pytest.approx(expected, abs=0.016)


def test_a_path_from_outside_drifts_in_without_noise(rng):
    entry = np.log((0.9 - RAINY.b) / (RAINY.d - RAINY.b)) / RAINY.a
    ends = np.arange(30, 3601, 30)

    paths = simulate(hours_of(RAINY), 0.9, 30, 20_000, rng)

    drift = RAINY.b + (0.9 - RAINY.b) * np.exp(-RAINY.a * ends[ends < entry])
    assert np.allclose(paths[:, ends < entry], drift)
    assert paths.var(axis=0) == pytest.approx(
        jacobi.conditional_variance(RAINY, 0.9, ends), rel=0.12
    )


def test_interval_means_on_uneven_edges_have_the_stationary_variance(rng):
    edges = np.array([100, 160, 3000, 4000, 7200])
    diffusion = SwitchingJacobi.hourly(hours_of(CLOUDY, CLOUDY))

    means = sample_means(diffusion, edges, 40_000, rng, rng.standard_normal((4, 40_000)))

    assert means.mean(axis=0) == pytest.approx(CLOUDY.b, abs=0.005)
    expected = interval_mean_variance(CLOUDY, np.diff(edges))
    assert means.var(axis=0) == pytest.approx(expected, rel=0.04)


@pytest.mark.filterwarnings("error")
@given(any_diffusion(), st.floats(-3, 3), st.sampled_from([20, 900, 3600]))
def test_any_valid_diffusion_stays_between_its_start_and_bounds(params: Jacobi, start, step):
    rng = np.random.default_rng(0)
    low, high = min(params.c, start) - 1e-9, max(params.d, start) + 1e-9

    drawn = (
        simulate(params, start, step, 50, rng),
        *advance_with_mean(params, np.full(50, start), step, rng),
    )

    assert all(((low <= values) & (values <= high)).all() for values in drawn)
