"""Diffusions to test on, and a plain Euler scheme that shares no code with the product."""

import numpy as np
from hypothesis import strategies as st

from app.sde.jacobi import Jacobi, averaging_factor, stationary_variance
from app.sde.switching import SwitchingJacobi
from benchmarks.core.table_one import TABLE_ONE

CLEAR, CLOUDY, RAINY, OVERCAST = TABLE_ONE.values()


def euler(params, state, seconds, rng, step=0.5):
    """`[steps, paths]`. Good for short steps while the bounds are out of reach."""
    a, b, beta, c, d = params.values()
    path = []
    for _ in range(round(seconds / step)):
        noise = np.sqrt(step * beta * np.maximum((state - c) * (d - state), 0))
        state = state + a * (b - state) * step + noise * rng.standard_normal(len(state))
        path.append(state)
    return np.array(path)


def interval_mean_variance(params, seconds):
    """Variance of the mean over `seconds`, in the stationary law."""
    return stationary_variance(params) * averaging_factor(params.a * seconds)


def ladder(slots=4, initial=None):
    """Six levels, each with a narrow and a wide regime, in slots of 15 minutes."""
    level = np.repeat(np.linspace(0.1, 1.1, 6), 2)
    reach, a = np.tile([0.005, 0.3], 6), np.tile([1 / 900, 1 / 150], 6)
    regimes = Jacobi(a, level, a / 2, np.maximum(level - reach, 0), level + reach)
    transition = np.exp(-((level[:, None] - level) ** 2) / 0.05)
    transition /= transition.sum(axis=1, keepdims=True)
    return SwitchingJacobi(
        900 * np.arange(slots + 1),
        regimes.map(lambda value: np.tile(value, (slots, 1))),
        transition[8],
        np.tile(transition, (slots - 1, 1, 1)),
        initial,
    )


def histogram_moments(edges, probability):
    middles = (edges[1:] + edges[:-1]) / 2
    mean = probability @ middles
    return mean, probability @ (middles - mean) ** 2


@st.composite
def any_diffusion(draw):
    """Valid parameters, the degenerate ones included."""
    power = st.floats(-9, 3).map(lambda exponent: 10**exponent)
    c, width = draw(st.floats(-2, 2)), draw(st.just(0.0) | power)
    share = draw(st.sampled_from([0.0, 1.0]) | st.floats(0, 1))
    values = draw(power), c + share * width, draw(st.just(0.0) | power), c, c + width
    return Jacobi(*np.array(values))
