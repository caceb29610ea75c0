"""Mean and covariance over a horizon, and their Karhunen-Loève expansion."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.sde.fokker_planck import Pieces, Solver
from app.sde.jacobi import TINY
from app.sde.risk import Power
from app.sde.switching import SwitchingJacobi


@dataclass(frozen=True)
class Moments:
    mean: Floats  # [n]
    covariance: Floats  # [n, n]


@dataclass(frozen=True)
class Expansion:
    """Power is about `mean + weights @ modes`, for k uncorrelated weights of variance 1."""

    modes: Floats  # [k, n], the largest first
    explained: Floats  # [k]: the share of the total variance in the modes up to this one


def moments(power: Power, instants: Ints) -> Moments:
    """Of power at rising instants.

    The drift is linear, so a later state's expectation is linear in an earlier state, regime by
    regime. The ceiling is not linear. Means and variances take it in exactly; covariances take
    the later power as the line that fits it best within each regime.
    """
    scales = power.scale(instants)
    mean, products = np.zeros(len(instants)), np.zeros((len(instants), len(instants)))
    for weight, diffusion in power.mixture:
        part = _moments_of(diffusion, instants, scales, power.ceiling)
        mean += weight * part.mean
        products += weight * (part.covariance + np.outer(part.mean, part.mean))
    covariance = products - np.outer(mean, mean)
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 0))
    return Moments(mean, covariance)


def _moments_of(
    diffusion: SwitchingJacobi, instants: Ints, scales: Floats, ceiling: float
) -> Moments:
    count, regimes = len(instants), len(diffusion.weights)
    mean, covariance = np.zeros(count), np.zeros((count, count))
    # For each earlier instant and each regime now: the expectation, within that regime, of the
    # earlier power's deviation; and of that deviation times the state now.
    deviation, with_state = np.zeros((2, count, regimes))
    solver, previous = Solver(diffusion), int(instants[0])
    for at, instant in enumerate(instants.tolist()):
        _carry(diffusion, previous, instant, deviation[:at], with_state[:at])
        solver.advance_to(previous := instant)
        law = solver.pieces()
        mass, value = law.mass[:, 0], np.minimum(law.value * scales[at], ceiling)
        mean[at] = mass @ value
        weighted = mass * (value - mean[at])
        deviation[at] = np.bincount(law.regime, weighted, regimes)
        with_state[at] = np.bincount(law.regime, weighted * law.value, regimes)
        intercept, slope = _lines(law, value, regimes)
        covariance[at, :at] = covariance[:at, at] = (
            deviation[:at] @ intercept + with_state[:at] @ slope
        )
        covariance[at, at] = weighted @ (value - mean[at])
    return Moments(mean, covariance)


def _lines(law: Pieces, value: Floats, regimes: int) -> tuple[Floats, Floats]:
    """For each regime, the intercept and slope of the least-squares line from state to value."""

    def expected(values: Floats) -> Floats:
        return np.bincount(law.regime, law.mass[:, 0] * values, regimes) / total

    total = np.bincount(law.regime, law.mass[:, 0], regimes) + TINY
    state, level = expected(law.value), expected(value)
    offset = law.value - state[law.regime]
    slope = expected(offset * (value - level[law.regime])) / (expected(offset**2) + TINY)
    return level - slope * state, slope


def _carry(
    diffusion: SwitchingJacobi, start: int, end: int, deviation: Floats, with_state: Floats
) -> None:
    """Moves both on from `start` to `end`. As in the solver, an edge belongs to the slot before."""
    inner = diffusion.edges[1:-1]
    first, last = np.searchsorted(inner, [start, end]).tolist()
    for slot in range(first, last + 1):
        until = end if slot == last else int(inner[slot])
        regimes = diffusion.regimes[slot]
        decay = np.exp(-regimes.a * (until - start))
        with_state[:] = with_state * decay + deviation * (regimes.b * (1 - decay))
        if slot < last:
            deviation[:] = deviation @ diffusion.transitions[slot]
            with_state[:] = with_state @ diffusion.transitions[slot]
        start = until


def karhunen_loeve(covariance: Floats, terms: int | None = None, share: float = 0.95) -> Expansion:
    """The first `terms` modes, or else the fewest that explain `share` of the variance."""
    variances, vectors = np.linalg.eigh(covariance)
    variances, vectors = np.maximum(variances[::-1], 0), vectors.T[::-1]
    explained = (np.cumsum(variances) + TINY) / (variances.sum() + TINY)
    if terms is None:
        terms = int(np.searchsorted(explained, share - 1e-12)) + 1
    # An eigenvector's sign is arbitrary: let its largest entry be positive.
    signs = np.sign(vectors[np.arange(len(vectors)), np.abs(vectors).argmax(axis=1)])
    modes = vectors * (signs * np.sqrt(variances))[:, None]
    return Expansion(modes[:terms], np.minimum(explained[:terms], 1))
