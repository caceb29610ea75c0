"""A Jacobi diffusion whose parameters follow a Markov chain of regimes."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Self

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.sde.jacobi import Jacobi

# Time constants after which the start weighs less than 1e-5.
MEMORY = 12.0


@dataclass(frozen=True)
class SwitchingJacobi:
    """In each of n slots one of r regimes holds. The state is continuous where they change."""

    edges: Ints  # [n + 1], seconds
    regimes: Jacobi  # each parameter [n, r]
    weights: Floats  # [r], the regimes' probabilities in the first slot
    transitions: Floats  # [n - 1, r, r], from the row's regime to the column's
    # The state at `edges[0]`. None starts each regime in its stationary law.
    initial: float | None = None

    @classmethod
    def hourly(cls, hours: Jacobi, initial: float | None = None, start: int = 0) -> Self:
        """The model of Qiu et al.: one regime, with parameters `[n]` that change every hour."""
        regimes = hours.map(lambda value: np.asarray(value, np.float64).reshape(-1, 1))
        count = len(regimes.a)
        edges = start + HOUR * np.arange(count + 1)
        return cls(edges, regimes, np.ones(1), np.ones((count - 1, 1, 1)), initial)

    def slot_of(self, instants: Ints) -> Ints:
        """The first and the last slot also hold what lies beyond them."""
        return np.searchsorted(self.edges[1:-1], instants, "right")

    def regime_probabilities(self) -> Floats:
        """`[n, r]`."""
        return np.array(list(accumulate(self.transitions, np.matmul, initial=self.weights)))

    def since(self, instant: int) -> Self:
        """The same law from `instant` on, without the early slots that it has forgotten by then."""
        last = int(self.slot_of(np.array(instant)))
        slowest = self.regimes[:last].a.min(axis=1)
        decay_since = np.cumsum((slowest * np.diff(self.edges[: last + 1]))[::-1])
        first = int(np.count_nonzero(decay_since >= MEMORY)) - 1
        if first <= 0:
            return self
        weights = self.regime_probabilities()[first]
        return type(self)(
            self.edges[first:], self.regimes[first:], weights, self.transitions[first:]
        )
