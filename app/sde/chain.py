"""The Fokker-Planck equation of r Jacobi diffusions, in finite volumes.

Each regime has a grid of its own, so a narrow one is resolved as well as a wide one. Nodes are even
in the angle arcsin(sqrt(share of [c, d])), in which the noise is the same everywhere; that crowds
them at the bounds, where the density may be infinite. Probability flows between neighbouring cells
at the rates that give each node its exact drift and variance. So the scheme keeps mass, stays
positive and adds no diffusion of its own. Time is exact, by the matrix exponential.
"""

import numpy as np

from app.domain.arrays import Floats, Ints
from app.sde.jacobi import MOST_CONCENTRATED, TINY, Jacobi, stationary_quantile

# A grid reaches this many stationary standard deviations from b, or to the bound if that is nearer.
REACH = 6.0
# Probability from further out is taken up at this many, so that its own spread fits in too.
GATE = 3.0
# After this many time constants nothing of the start is left in double precision.
FORGOTTEN = 40.0
# Fitting the cells' edges takes a Beta quantile each, and matters little among many regimes.
MOST_REGIMES_FITTED = 4


class Chain:
    """`nodes` is `[r, n]`, and `cells`, the edges around them, `[r, n + 1]`."""

    def __init__(self, regimes: Jacobi, size: int) -> None:
        a, b, beta, c, d = regimes.map(lambda value: value.astype(np.float64)[:, None]).values()
        self._a, self._low, self._width = a, c, np.maximum(d - c, TINY)
        self._noisy = (beta * MOST_CONCENTRATED > a) & (d > c)
        share = np.clip((b - c) / self._width, 0, 1)
        centre = np.arcsin(np.sqrt(share))
        deviation = np.where(self._noisy, np.sqrt(beta / (8 * a)), 0)
        ends = centre + deviation * [-REACH, REACH]
        cut = (ends > 0) & (ends < np.pi / 2)
        ends = np.clip(ends, 0, np.pi / 2)
        self._first, self._spacing = ends[:, :1], np.diff(ends) / (size - 1)
        shares = np.sin(self._first + self._spacing * np.arange(size)) ** 2

        self.nodes: Floats = c + (d - c) * shares
        halves = np.clip(np.arange(size + 1) - 0.5, 0, size - 1)
        self.cells: Floats = c + (d - c) * np.sin(self._first + self._spacing * halves) ** 2
        inner = c + (d - c) * np.sin(centre + deviation * [-GATE, GATE]) ** 2
        # `[r, 2]`: between these a state is on the grid. A regime without noise admits none.
        gates = np.where(cut, inner, np.hstack([c, d]))
        self.gates: Floats = np.where(self._noisy, gates, [np.inf, -np.inf])
        self._up, self._down = _rates(
            shares, a * (share - shares) * self._noisy, beta * shares * (1 - shares) * self._noisy
        )
        self._propagators: dict[float, Floats] = {}
        if len(a) <= MOST_REGIMES_FITTED:
            # Put each edge where the exact stationary law has as much below it as the grid's has.
            below = np.minimum(np.cumsum(self.stationary(), axis=1)[:, :-1], 1)
            exact = stationary_quantile(Jacobi(a, b, beta, c, d), below)
            fitted = (below > 1e-9) & (below < 1 - 1e-9) & ~np.isnan(exact)
            exact = np.clip(exact, self.nodes[:, :-1], self.nodes[:, 1:])
            np.copyto(self.cells[:, 1:-1], exact, where=fitted)

    def stationary(self) -> Floats:
        """`[r, n]`, by detailed balance."""
        ratios = np.log(self._up[:, :-1] + TINY**2) - np.log(self._down[:, 1:] + TINY**2)
        logs = np.zeros(self.nodes.shape)
        np.cumsum(ratios, axis=1, out=logs[:, 1:])
        mass = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.asarray(mass / mass.sum(axis=1, keepdims=True))

    def locate(self, regime: Ints, value: Floats) -> tuple[Ints, Floats]:
        """The flat index of the node below each value, and the share that keeps its mean above."""
        size = self.nodes.shape[1]
        share = np.clip((value - self._low.take(regime)) / self._width.take(regime), 0, 1)
        position = (np.arcsin(np.sqrt(share)) - self._first.take(regime)) / self._spacing.take(
            regime
        )
        node = regime * size + np.clip(position, 0, size - 2).astype(np.intp)
        below, above = self.nodes.take(node), self.nodes.take(node + 1)
        return node, np.clip((value - below) / (above - below + TINY), 0, 1)

    def propagator(self, seconds: float) -> Floats:
        """`[r, to, from]`: where each node's probability is after `seconds`."""
        if seconds not in self._propagators:
            span = np.minimum(seconds, FORGOTTEN / self._a)
            self._propagators[seconds] = _exponential(self._up * span, self._down * span)
        return self._propagators[seconds]


def _rates(nodes: Floats, drift: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """Rates up and down. Where the drift outruns the noise, the least variance that carries it."""
    gaps = np.maximum(np.diff(nodes), TINY)
    above, below = np.hstack([gaps, gaps[:, -1:]]), np.hstack([gaps[:, :1], gaps])
    carried = np.maximum(drift * above, -drift * below)
    variance = np.maximum(variance, carried)
    variance[:, [0, -1]] = carried[:, [0, -1]]
    up = np.maximum(variance + drift * below, 0) / (above * (above + below))
    down = np.maximum(variance - drift * above, 0) / (below * (above + below))
    up[:, -1] = down[:, 0] = 0
    return up, down


def _exponential(up: Floats, down: Floats) -> Floats:
    """Scaling and squaring, from a second-order step short enough to have no negative entry."""
    count, size = up.shape
    squarings = int(np.ceil(np.log2(max((up + down).max(), 16))))
    up, down = up / 2.0**squarings, down / 2.0**squarings
    euler = np.zeros((count, size * size))
    euler[:, :: size + 1] = 1 - up - down
    euler[:, size :: size + 1] = up[:, :-1]
    euler[:, 1 :: size + 1] = down[:, 1:]
    spare = euler.reshape(count, size, size)
    # I + G + G^2 / 2 is the mean of I and (I + G)^2.
    matrix = spare @ spare
    matrix.reshape(count, -1)[:, :: size + 1] += 1
    matrix *= 0.5
    for done in range(1, squarings + 1):
        matrix, spare = np.matmul(matrix, matrix, out=spare), matrix
        # Each squaring doubles the rounding error in the mass.
        if done % 16 == 0:
            matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix
