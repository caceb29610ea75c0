"""A Jacobi diffusion whose parameters follow a Markov chain of regimes."""

from dataclasses import dataclass

from app.domain.arrays import Floats, Ints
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
