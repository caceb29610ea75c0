"""Risk without Monte Carlo, for power that is a diffusion's state times a scale.

Everything comes from the Fokker-Planck solver. A crossing is the Feynman-Kac formula with killing
at the level, and an expected energy is the same formula with a running cost. Both are solved
forwards, which gives the answer for every horizon in one pass.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR, MINUTE
from app.sde.fokker_planck import Pieces, Solver, share_beyond
from app.sde.jacobi import TINY
from app.sde.switching import SwitchingJacobi

Side = Literal["below", "above"]

# The state at a ramp's start is told apart in this many bins, shared out among the regimes.
RAMP_BINS, FEWEST_RAMP_BINS = 512, 96
# Energy is summed over pieces no longer than this, at two Gauss points each.
ENERGY_PIECE = 5 * MINUTE
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _unscaled(instants: Ints) -> Floats:
    return np.ones(len(instants))


@dataclass(frozen=True)
class Power:
    """The state of a weighted mixture of diffusions, times `scale`, and at most `ceiling`."""

    mixture: Sequence[tuple[float, SwitchingJacobi]]
    scale: Callable[[Ints], Floats] = _unscaled
    ceiling: float = np.inf

    def solvers(self) -> Iterator[tuple[float, Solver]]:
        return ((weight, Solver(diffusion)) for weight, diffusion in self.mixture)

    def read(self, law: Pieces, scale: float) -> tuple[Floats, Floats]:
        """The least and the most power in each piece of a law."""
        return np.minimum(law.low * scale, self.ceiling), np.minimum(law.high * scale, self.ceiling)


@dataclass(frozen=True)
class Ramps:
    up: Floats
    down: Floats


@dataclass(frozen=True)
class Imbalance:
    """Expected energy in each interval, in units of power times hours."""

    shortfall: Floats
    surplus: Floats


def level_probability(power: Power, instants: Ints, level: Floats | float, side: Side) -> Floats:
    """That power is strictly on that side of the level, at each instant."""
    scales, levels = power.scale(instants), np.broadcast_to(level, len(instants))
    probability = np.zeros(len(instants))
    for weight, solver in power.solvers():
        for at in np.argsort(instants):
            solver.advance_to(instants[at])
            law = solver.pieces()
            bound = state_level(levels[at], scales[at], power.ceiling, side)
            share = share_beyond(law.low, law.high, bound, side == "below")
            probability[at] += weight * share @ law.mass[:, 0]
    return np.clip(probability, 0, 1)


def crossing_probability(power: Power, instants: Ints, level: Floats | float, side: Side) -> Floats:
    """For each of the rising instants: that power was on that side at one of them so far.

    Power is watched at these instants alone, as a meter watches it, so the answer rises as they
    get closer together.
    """
    scales, levels = power.scale(instants).tolist(), np.broadcast_to(level, len(instants)).tolist()
    bounds = [state_level(*pair, power.ceiling, side) for pair in zip(levels, scales, strict=True)]
    first_seen = np.zeros(len(instants))
    for weight, solver in power.solvers():
        for at, (instant, bound) in enumerate(zip(instants.tolist(), bounds, strict=True)):
            solver.advance_to(instant)
            first_seen[at] += weight * solver.absorb(bound, side == "below")
    return np.clip(np.cumsum(first_seen), 0, 1)


def state_level(level: float, scale: float, ceiling: float, side: Side) -> float:
    """The state at which power passes the level; infinite if every state is on one side."""
    if level > ceiling or (level == ceiling and side == "above"):
        return np.inf
    if scale > 0:
        return level / scale
    return np.inf if level > 0 or (level == 0 and side == "above") else -np.inf


def ramp_probability(power: Power, starts: Ints, seconds: int, size: float) -> Ramps:
    """That power `seconds` after each rising start is more than `size` above, or below, it."""
    scales_before, scales_after = power.scale(starts), power.scale(starts + seconds)
    up, down = np.zeros((2, len(starts)))
    for weight, diffusion in power.mixture:
        solver, bins = Solver(diffusion), max(RAMP_BINS // len(diffusion.weights), FEWEST_RAMP_BINS)
        for at, start in enumerate(starts.tolist()):
            solver.advance_to(start)
            tagged = solver.fork()
            before = np.minimum(tagged.tag(bins) * scales_before[at], power.ceiling)
            tagged.advance_to(start + seconds)
            law = tagged.pieces()
            low, high = (end[:, None] for end in power.read(law, scales_after[at]))
            up[at] += weight * np.vdot(share_beyond(low, high, before + size, False), law.mass)
            down[at] += weight * np.vdot(share_beyond(low, high, before - size, True), law.mass)
    return Ramps(np.minimum(up, 1), np.minimum(down, 1))


def expected_imbalance(power: Power, edges: Ints, commitment: Floats | float) -> Imbalance:
    """The energy short of, and above, the power committed for each of n intervals.

    It is counted moment by moment, as a battery would have to make it up: a surplus does not
    cancel a shortfall in the same interval.
    """
    cuts = np.union1d(edges, np.arange(edges[0], edges[-1], ENERGY_PIECE))
    # On a grid that floats hold exactly, equal gaps stay equal and share a propagator.
    offsets = np.rint(np.diff(cuts)[:, None] * _GAUSS_POINTS * 1024) / 1024
    instants = (cuts[:-1, None] + offsets).ravel()
    interval = np.searchsorted(edges, instants, "right") - 1
    promised = np.broadcast_to(commitment, len(edges) - 1)[interval]
    scales = power.scale(np.rint(instants).astype(np.int64))
    short, mean = np.zeros((2, len(instants)))
    for weight, solver in power.solvers():
        for at, instant in enumerate(instants.tolist()):
            solver.advance_to(instant)
            law = solver.pieces()
            value = np.minimum(law.value * scales[at], power.ceiling)
            low, high = power.read(law, scales[at])
            # The mean of (promise - x)+ for x spread evenly about the piece's value.
            gap, half = promised[at] - value, (high - low) / 2
            rounding = np.maximum(half - np.abs(gap), 0) ** 2 / (4 * half + TINY)
            short[at] += weight * (np.maximum(gap, 0) + rounding) @ law.mass[:, 0]
            mean[at] += weight * value @ law.mass[:, 0]
    hours = np.repeat(np.diff(cuts), 2) / (2 * HOUR)
    surplus = np.maximum(short + mean - promised, 0)
    firsts = np.searchsorted(instants, edges[:-1])
    return Imbalance(*np.add.reduceat(hours * np.array([short, surplus]), firsts, axis=1))
