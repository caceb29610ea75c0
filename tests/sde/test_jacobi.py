import numpy as np
import pytest
from scipy import integrate, stats

from app.domain.errors import InvalidInputError
from app.sde import jacobi
from app.sde.jacobi import Jacobi
from benchmarks.core.table_one import hours_of
from tests.sde.cases import CLOUDY, OVERCAST, interval_mean_variance


def integrated_moments(params, state, seconds):
    """Solves the moment equations of the state and its running integral numerically."""
    a, b, beta, c, d = params.values()

    def slopes(_, moments):
        mean, variance, _, covariance, _ = moments
        noise = beta * (max((mean - c) * (d - mean), 0) - variance)
        return [
            a * (b - mean),
            noise - 2 * a * variance,
            mean,
            variance - a * covariance,
            2 * covariance,
        ]

    solved = integrate.solve_ivp(slopes, (0, seconds), [state, 0, 0, 0, 0], rtol=1e-10, atol=1e-16)
    return solved.y[:, -1] / [1, 1, seconds, seconds, seconds**2]


@pytest.mark.parametrize("seconds", [1, 60, 900, 7200])
@pytest.mark.parametrize("state", [0.1263, 0.4, 0.993, 1.3, 0.0])
def test_moments_solve_their_differential_equations(state, seconds):
    mean, variance, average, covariance, spread = integrated_moments(CLOUDY, state, seconds)

    law = jacobi.interval_moments(CLOUDY, state, seconds)

    found = law.end, law.end_variance, law.mean, law.mean_variance, law.covariance
    assert found == pytest.approx(
        (mean, variance, average, spread, covariance), rel=1e-4, abs=1e-13
    )
    assert jacobi.conditional_mean(CLOUDY, state, seconds) == pytest.approx(law.end)
    assert jacobi.conditional_variance(CLOUDY, state, seconds) == pytest.approx(law.end_variance)


@pytest.mark.parametrize("seconds", [1, 80, 900])
@pytest.mark.parametrize("beta", [0, 1e-5, 1e-2])
def test_single_precision_parameters_give_the_same_moments(beta, seconds):
    single = Jacobi(*np.float32([CLOUDY.a, 0.5, beta, 0.1, 0.9]))
    state = np.linspace(-1, 2, 3001, dtype=np.float32)

    found = jacobi.interval_moments(single, state, seconds)

    exact = jacobi.interval_moments(single.map(np.float64), state.astype(float), seconds)
    for name, values in vars(exact).items():
        assert getattr(found, name) == pytest.approx(
            values, abs=0.01 * np.abs(values).max() + 1e-15
        )


def test_the_stationary_law_is_beta():
    a, b, beta, c, d = OVERCAST.values()
    share = (b - c) / (d - c)
    law = stats.beta(2 * a * share / beta, 2 * a * (1 - share) / beta, c, d - c)
    levels = np.linspace(0.01, 0.99, 9)

    assert jacobi.stationary_variance(OVERCAST) == pytest.approx(law.var())
    assert jacobi.stationary_quantile(OVERCAST, levels) == pytest.approx(law.ppf(levels))
    assert jacobi.with_stationary_variance(a, b, law.var(), c, d).beta == pytest.approx(beta)


def test_an_intervals_stationary_variance_integrates_the_autocorrelation():
    share = integrate.quad(lambda lag: 2 * (1 - lag) * np.exp(-CLOUDY.a * 600 * lag), 0, 1)[0]

    found = interval_mean_variance(CLOUDY, 600)

    assert found == pytest.approx(share * jacobi.stationary_variance(CLOUDY))


def test_a_law_without_noise_is_a_point():
    still = Jacobi(0.01, 0.4, 0.0, 0.0, 1.0)

    assert jacobi.stationary_quantile(still, np.array([0.1, 0.9])).tolist() == [0.4, 0.4]


@pytest.mark.parametrize(
    ("values", "rule"),
    [
        ((0, 0.5, 0.1, 0, 1), "`a` must be above 0"),
        ((1, 0.5, -0.1, 0, 1), "`beta` must not be negative"),
        ((1, 1.5, 0.1, 0, 1), "`b` must lie from `c` to `d`"),
        ((1, 0.5, 0.1, 0, np.inf), "must be finite"),
    ],
)
def test_invalid_parameters_are_named_with_their_hour(values, rule):
    with pytest.raises(InvalidInputError, match=rf"hours\[1\].*{rule}"):
        jacobi.check_valid(hours_of(CLOUDY, Jacobi(*values)))
