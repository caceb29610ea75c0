"""A Jacobi diffusion whose parameters follow a Markov chain of regimes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.sde.jacobi import Jacobi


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
