"""A nowcast's joint law, and its views: quantiles, scenarios and the chance of a ramp."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from app.domain.arrays import Bools, Floats, Ints
from app.domain.errors import Notice

# Errors are Student's t: a cloud edge that no unit has seen yet is rare, but large.
_DEGREES = 5
_RAMP_PATHS = 4000


def _standard_quantiles(levels: Floats) -> Floats:
    return np.asarray(stdtrit(_DEGREES, levels) * np.sqrt((_DEGREES - 2) / _DEGREES))


@dataclass(frozen=True)
class Nowcast:
    """In the frames' own unit. Power is cut off at zero, or at the present value if lower."""

    seconds: Ints  # [n], after the newest frame
    now: Floats  # [units]
    unit_means: Floats  # [n, units]
    unit_spreads: Floats  # [n, units], standard deviations
    spread: Floats  # [n], of the sum
    lead_factor: Floats  # [n, k]: times its transpose, the correlation of the errors
    counted: Bools  # [units]: those in the sum; the others hold zeros
    notices: list[Notice]

    @property
    def mean(self) -> Floats:
        return np.asarray(self.unit_means.sum(axis=1))

    def quantiles(self, levels: Floats) -> Floats:
        """`[n, levels]` of the sum."""
        values = self.mean[:, None] + np.outer(self.spread, _standard_quantiles(levels))
        return np.asarray(np.maximum(values, np.minimum(self.now, 0).sum()))

    def unit_quantiles(self, levels: Floats) -> Floats:
        """`[n, units, levels]`."""
        errors = self.unit_spreads[..., None] * _standard_quantiles(levels)
        return np.maximum(self.unit_means[..., None] + errors, np.minimum(self.now, 0)[:, None])

    def scenarios(self, count: int, rng: np.random.Generator) -> Floats:
        """`[count, n]` paths of the sum."""
        normals = rng.standard_normal((count, self.lead_factor.shape[1])) @ self.lead_factor.T
        tails = np.sqrt((_DEGREES - 2) / rng.chisquare(_DEGREES, (count, 1)))
        paths = self.mean + self.spread * normals * tails
        return np.asarray(np.maximum(paths, np.minimum(self.now, 0).sum()))

    def split(self, paths: Floats, positions: Floats, rng: np.random.Generator) -> Floats:
        """`[count, n, units]`: paths of the units that add up to the `paths` of the sum.

        A unit takes its part of the sum's error. The rest of its spread is noise that neighbours
        share, and that adds up to nothing.
        """
        tiny = np.finfo(float).tiny
        parts = self.unit_spreads / (self.unit_spreads.sum(axis=1, keepdims=True) + tiny)
        draws = rng.standard_normal((len(paths), self.lead_factor.shape[1], len(positions)))
        noise = self.lead_factor @ (draws @ _neighbourly_factor(positions).T) * self.unit_spreads
        noise -= parts * noise.sum(axis=2, keepdims=True)
        common = np.minimum(self.spread / (self.unit_spreads.sum(axis=1) + tiny), 1)
        noise *= np.sqrt(1 - common**2)[:, None]
        floor = np.minimum(self.now, 0)
        above = self.unit_means + parts * (paths - self.mean)[..., None] + noise - floor
        above = np.maximum(above, 0)
        # What the cut at zero added is taken back from the units that move.
        moving = above * (self.unit_spreads > 0)
        excess = (above + floor).sum(axis=2) - paths
        taken = np.minimum(excess / np.maximum(moving.sum(axis=2), 1e-30), 1)
        return np.asarray(floor + above - moving * taken[..., None])

    def ramp_probabilities(self, size: float) -> tuple[Floats, Floats]:
        """The chance that the sum has been over `size` above, and below, its present value by
        each of the `seconds`. It is watched at those instants only."""
        moves = self.scenarios(_RAMP_PATHS, np.random.default_rng(0)) - self.now.sum()
        up, down = (np.maximum.accumulate(sign * moves, axis=1) > size for sign in (1, -1))
        return up.mean(axis=0), down.mean(axis=0)


def _neighbourly_factor(positions: Floats) -> Floats:
    """The root of a correlation that falls to 1/e over a quarter of the usual distance."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    correlation = np.exp(-distances / max(float(distances.mean()) / 4, 1))
    return np.linalg.cholesky(correlation + 1e-9 * np.eye(len(positions)))
