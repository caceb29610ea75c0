from functools import cache

import numpy as np
import pytest

from app.sde import jacobi, risk
from app.sde.covariance import karhunen_loeve, moments
from app.sde.jacobi import Jacobi
from app.sde.risk import Power
from app.sde.sampler import sample_means, simulate
from app.sde.switching import SwitchingJacobi
from benchmarks.core.table_one import hours_of, stationary_law
from tests.sde.cases import CLEAR, CLOUDY, OVERCAST, euler, ladder

PATHS = 50_000
# Four standard errors of a probability from so many paths.
ERROR = 4 * 0.5 / PATHS**0.5
STEADY = Power([(1.0, SwitchingJacobi.hourly(hours_of(CLOUDY, CLOUDY)))])


def rising(instants):
    return 1 + instants / 20_000


@cache
def monte_carlo(kind):
    """A power with a rising scale and a ceiling that bites, its instants, and paths at them."""
    rng = np.random.default_rng(0)
    if kind == "hours":
        hours, instants = hours_of(CLEAR, CLOUDY, OVERCAST), np.arange(60, 10_801, 60)
        mixture = [(1.0, SwitchingJacobi.hourly(hours, 0.8))]
        states = simulate(hours, 0.8, 60, PATHS, rng)
    else:
        mixture, instants = [(0.3, ladder()), (0.7, ladder(initial=0.2))], np.arange(300, 3601, 300)
        edges = np.column_stack([instants - 1, instants]).ravel()
        parts = [sample_means(part, edges, round(share * PATHS), rng) for share, part in mixture]
        states = np.vstack(parts)[:, ::2]
    return Power(mixture, rising, 1.15), instants, np.minimum(states * rising(instants), 1.15)


KINDS = pytest.mark.parametrize("kind", ["hours", "regimes"])


@KINDS
@pytest.mark.parametrize(("level", "side"), [(0.22, "below"), (1.08, "above"), (1.15, "below")])
def test_levels_and_crossings_agree_with_monte_carlo(kind, level, side):
    power, instants, paths = monte_carlo(kind)
    beyond = paths < level if side == "below" else paths > level

    at_a_time = risk.level_probability(power, instants, level, side)
    so_far = risk.crossing_probability(power, instants, level, side)

    assert at_a_time == pytest.approx(beyond.mean(axis=0), abs=ERROR)
    assert so_far == pytest.approx(np.logical_or.accumulate(beyond, axis=1).mean(axis=0), abs=ERROR)


def test_crossings_agree_with_euler_paths():
    paths = euler(CLOUDY, np.full(20_000, 0.6), 120, np.random.default_rng(0))[19::20]
    power = Power([(1.0, SwitchingJacobi.hourly(CLOUDY, 0.6))])

    found = risk.crossing_probability(power, np.arange(10, 121, 10), 0.35, "below")

    assert found[-1] == pytest.approx((paths < 0.35).any(axis=0).mean(), abs=0.012)


def test_looks_far_apart_are_independent_trials():
    once = stationary_law(CLOUDY).cdf(0.3)

    found = risk.crossing_probability(STEADY, np.array([0, 2400, 4800, 7200]), 0.3, "below")

    assert found == pytest.approx(1 - (1 - once) ** np.arange(1, 5), abs=5e-4)


def test_a_fair_game_reaches_a_level_as_the_gamblers_ruin_says():
    # Watching every second moves the level by 0.5826 of a step's deviation (Broadie et al.).
    power = Power([(1.0, SwitchingJacobi.hourly(Jacobi(1e-12, 0.5, 3e-3, 0.0, 1.0), 0.2))])
    level = 0.5 + 0.5826 * np.sqrt(3e-3 * 0.25)

    found = risk.crossing_probability(power, np.arange(1, 2001), 0.5, "above")

    assert found[-1] == pytest.approx(0.2 / level, abs=0.003)


@pytest.mark.parametrize(
    ("level", "side", "expected"),
    [(0, "below", 0), (0, "above", 0), (1, "below", 1), (-1, "above", 1)],
)
def test_power_at_night_is_exactly_zero(level, side, expected):
    night, instants = Power(STEADY.mixture, np.zeros_like), np.array([60, 120])

    assert risk.level_probability(night, instants, level, side) == pytest.approx(expected)
    assert risk.crossing_probability(night, instants, level, side) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("kind", "first", "last", "size"),
    [
        ("hours", 70, 71, 0.1),
        ("hours", 55, 70, 0.2),
        ("regimes", 3, 4, 0.1),
        ("regimes", 4, 10, 0.3),
    ],
)
def test_ramps_agree_with_monte_carlo(kind, first, last, size):
    power, instants, paths = monte_carlo(kind)
    change = paths[:, last] - paths[:, first]

    found = risk.ramp_probability(power, instants[[first]], instants[last] - instants[first], size)

    expected = (change > size).mean(), (change < -size).mean()
    assert (*found.up, *found.down) == pytest.approx(expected, abs=ERROR)


def test_a_ramp_between_independent_uniform_states():
    uniform = Power([(1.0, SwitchingJacobi.hourly(Jacobi(0.1, 0.5, 0.1, 0.0, 1.0)))])

    found = risk.ramp_probability(uniform, np.array([0]), 3600, 0.3)

    assert (*found.up, *found.down) == pytest.approx((0.7**2 / 2,) * 2, abs=5e-4)


def test_imbalance_is_the_stationary_laws_partial_expectation():
    law, hours = stationary_law(CLOUDY), np.array([0.25, 1.5])
    short = np.array([law.expect(lambda x, k=k: k - x, ub=k) for k in (0.4, 0.7)])

    found = risk.expected_imbalance(STEADY, np.array([0, 900, 6300]), np.array([0.4, 0.7]))

    assert found.shortfall == pytest.approx(hours * short, rel=2e-3)
    assert found.surplus == pytest.approx(hours * (short + law.mean() - [0.4, 0.7]), rel=2e-3)


def test_imbalance_agrees_with_monte_carlo():
    power, instants, paths = monte_carlo("hours")

    found = risk.expected_imbalance(power, instants[[0, -1]], 0.6)

    for energy, gap in ((found.shortfall, 0.6 - paths), (found.surplus, paths - 0.6)):
        expected = np.trapezoid(np.maximum(gap, 0).mean(axis=0), instants / 3600)
        assert energy == pytest.approx(expected, rel=0.005)


@KINDS
def test_moments_agree_with_monte_carlo(kind):
    power, instants, paths = monte_carlo(kind)

    found = moments(power, instants)

    assert found.mean == pytest.approx(paths.mean(axis=0), abs=0.006)
    assert np.abs(found.covariance - np.cov(paths.T)).max() < 0.03 * found.covariance.max()


def test_the_stationary_covariance_decays_exponentially():
    instants = np.arange(3000, 4200, 100)
    lags = np.abs(instants[:, None] - instants)

    found = moments(STEADY, instants).covariance

    expected = jacobi.stationary_variance(CLOUDY) * np.exp(-CLOUDY.a * lags)
    assert found == pytest.approx(expected, rel=2e-3)


def test_the_expansion_has_uncorrelated_weights_and_explains_what_it_says():
    power, instants, paths = monte_carlo("regimes")
    found = moments(power, instants)

    expansion = karhunen_loeve(found.covariance, share=0.9)

    weights = (paths - found.mean) @ np.linalg.pinv(expansion.modes)
    left = paths - found.mean - weights @ expansion.modes
    assert expansion.explained[-2] < 0.9 <= expansion.explained[-1]
    assert np.cov(weights.T) == pytest.approx(np.eye(len(expansion.modes)), abs=0.06)
    assert 1 - left.var(axis=0).sum() / paths.var(axis=0).sum() == pytest.approx(
        expansion.explained[-1], abs=0.01
    )


def test_brownian_motions_first_mode_explains_eight_over_pi_squared():
    times = np.arange(1, 401)

    expansion = karhunen_loeve(np.minimum.outer(times, times).astype(float), terms=2)

    assert expansion.explained == pytest.approx(8 / np.pi**2 * np.array([1, 10 / 9]), abs=1e-3)
