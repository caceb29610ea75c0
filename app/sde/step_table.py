"""Many equal steps of many paths under one set of parameters, at two look-ups a step.

The step is tabulated for a ladder of starting states and for each bin of the noise. Between two
rungs it is linear in the state, and so is the exact conditional mean.

The table is the Fokker-Planck solution wherever the solver's grid resolves the step. Elsewhere it
is the Beta law with the exact two moments, which is good for short steps. For longer ones it holds
too little right at a reachable bound: up to 0.03 in Kolmogorov-Smirnov distance.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from app.domain.arrays import Floats, Ints
from app.sde.beta_table import BIN_EDGES, BINS, bin_of, unit_beta_bins
from app.sde.chain import Chain
from app.sde.jacobi import TINY, Jacobi, conditional_mean, conditional_variance

# The state runs from 0 at c to this at d, so that its whole part is an index.
SPAN = 2**14
# Rungs crowd at the bounds, where the noise changes fastest.
_RUNGS = np.union1d(
    np.rint(SPAN * np.sin(np.linspace(0, np.pi / 2, 33)) ** 2), [1, 4, SPAN - 4, SPAN - 1]
)
_ROW_STARTS = BINS * np.searchsorted(_RUNGS[1:-1], np.arange(SPAN + 1), "right")
# Values made at once, so that they are still in the cache when they are scaled.
_BLOCK_VALUES = 2**15
_BIN_SHARES, _BIN_MIDDLES = np.diff(BIN_EDGES), (BIN_EDGES[:-1] + BIN_EDGES[1:]) / 2

SOLVER_NODES = 49
# Below this `beta * seconds` the solver's grid is too coarse for the step.
LEAST_SOLVED_NOISE = 0.02
# A solved step whose mean needs more correction than this is mostly in the tail beyond the bins.
LARGEST_NUDGE = 0.2


class StepTable:
    def __init__(self, params: Jacobi, seconds: float) -> None:
        self._low, self._unit = float(params.c), float(params.d - params.c) / SPAN
        # Rounding must not lift the top of the range above d.
        while self._low + self._unit * SPAN > params.d:
            self._unit = float(np.nextafter(self._unit, 0))
        share = (params.b - params.c) / (params.d - params.c)
        unit = Jacobi(params.a, share, params.beta, np.zeros(1), np.ones(1))
        ends = SPAN * _ends(unit, _RUNGS / SPAN, seconds)
        rungs = _RUNGS.astype(np.float32)[:, None]
        slopes = np.diff(ends, axis=0) / np.diff(rungs, axis=0)
        # Intercept and slope share one complex number, to be fetched together.
        self._lines = np.empty(slopes.shape, np.complex64)
        self._lines.real, self._lines.imag = ends[:-1] - slopes * rungs[:-1], slopes

    def walk(
        self,
        state: Floats,
        entries: dict[int, tuple[Ints, Floats]],
        rng: np.random.Generator,
        out: Floats,
    ) -> None:
        """Fills `out[steps, count]`. `entries` sets the values of some paths at some steps."""
        steps, count = out.shape
        block = np.empty((max(_BLOCK_VALUES // count, 1), count), np.float32)
        position = self._position(state)
        lines, line = self._lines.ravel(), np.empty(count, np.complex64)
        intercept, slope = line.real, line.imag
        whole, index = np.empty((2, count), np.intp)
        # The fastest of numpy's generators, as random bits are a fifth of the cost.
        source = np.random.SFC64(rng.bit_generator.random_raw())
        for first in range(0, steps, len(block)):
            rows = out[first : first + len(block)]
            for turn, bins in enumerate(_draw_bins(source, rows.shape), first):
                whole[:] = position
                _ROW_STARTS.take(whole, None, index, "clip")
                index += bins
                lines.take(index, None, line, "clip")
                position = np.multiply(slope, position, block[turn - first])
                position += intercept
                if turn in entries:
                    paths, values = entries[turn]
                    position[paths] = self._position(values)
            rows[:] = block.clip(0, SPAN, out=block)[: len(rows)]
            rows *= self._unit
            rows += self._low

    def _position(self, state: Floats) -> Floats:
        return ((state - self._low) / self._unit).clip(0, SPAN).astype(np.float32)


def _ends(unit: Jacobi, starts: Floats, seconds: float) -> Floats:
    """`[starts, BINS]`: where a step of a diffusion on [0, 1] ends, for each bin of the noise."""
    mean = conditional_mean(unit, starts, seconds)
    ends, rough = np.empty((len(starts), BINS), np.float32), np.ones(len(starts), bool)
    if unit.beta * seconds >= LEAST_SOLVED_NOISE:
        chain = Chain(unit, SOLVER_NODES)
        rows = np.flatnonzero((chain.gates[0, 0] <= starts) & (starts <= chain.gates[0, 1]))
        solved = _solved_ends(unit, chain, starts[rows], seconds)
        # A nudge restores the exact mean, and leaves the bounds where they are.
        room = solved * (1 - solved)
        nudge = (mean[rows] - solved @ _BIN_SHARES) / (room @ _BIN_SHARES + TINY)
        ends[rows] = solved + nudge.astype(np.float32)[:, None] * room
        rough[rows] = np.abs(nudge) > LARGEST_NUDGE
    if rough.any():
        variance = conditional_variance(unit, starts[rough], seconds)
        ends[rough] = unit_beta_bins(mean[rough], variance)
    return ends


def _solved_ends(unit: Jacobi, chain: Chain, starts: Floats, seconds: float) -> Floats:
    """The quantiles of the Fokker-Planck solution, found in the grid's angle."""
    node, above = chain.locate(np.zeros(len(starts), np.intp), starts)
    below = np.zeros((SOLVER_NODES, SOLVER_NODES + 1))
    np.cumsum(chain.propagator(seconds)[0].T, axis=1, out=below[:, 1:])
    below = below[node] + above[:, None] * (below[node + 1] - below[node])
    cells = np.arcsin(np.sqrt(chain.cells[0]))
    angles = np.empty((len(starts), BINS), np.float32)
    for row, probability in enumerate(below):
        angles[row] = np.interp(_BIN_MIDDLES, probability, cells)
    # In the cell at a reachable bound, probability grows as a power of the angle.
    for bound, share, edge in ((0.0, unit.b, cells[1]), (np.pi / 2, 1 - unit.b, cells[-2])):
        power, width = float(4 * unit.a * share / unit.beta), abs(float(edge) - bound)
        if power < 1:
            near = np.abs(angles - bound) < width
            depth = np.abs(angles[near] - bound) / width
            angles[near] = np.abs(bound - width * depth ** (1 / (power + TINY)))
    return np.asarray(np.sin(angles) ** 2)


def _draw_bins(source: np.random.BitGenerator, shape: tuple[int, ...]) -> Ints:
    """Sixteen random bits a draw, four to a word of the generator."""
    size = shape[0] * shape[1]
    bits = source.random_raw(-(-size // 4)).view(np.uint16)[:size]
    return _bins_of_bits().take(bits, mode="clip").astype(np.intp).reshape(shape)


@cache
def _bins_of_bits() -> Ints:
    """In 16 bits each, to stay in the cache."""
    return bin_of(ndtri((np.arange(2**16) + 0.5) / 2**16)).astype(np.uint16)
