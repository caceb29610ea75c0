"""Probability that has not reached its regime's grid yet.

It travels along the drift in parcels, exactly, which no fixed grid could do without smearing it.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import ndtri

from app.domain.arrays import Bools, Floats, Ints
from app.sde.jacobi import TINY, Jacobi, conditional_variance

# Parcels that meet noise on their way are split into strands: about so many in all, and so few and
# so many for each.
STRANDS, FEWEST_STRANDS, MOST_STRANDS = 4096, 2, 512


@dataclass(frozen=True)
class Drifters:
    """p parcels. Time counts from the start of the slot."""

    regime: Ints
    origin: Floats
    width: Floats  # at the origin
    mass: Floats  # [p, tags]
    arrival: Floats  # when it reaches the grid; infinite for never
    # A strand keeps this many standard deviations from the mean path, and is so many thick.
    score: Floats
    thickness: Floats

    @classmethod
    def launch(
        cls,
        regimes: Jacobi,
        gates: Floats,
        regime: Ints,
        origin: Floats,
        width: Floats,
        mass: Floats,
    ) -> Self:
        a, b, beta, c, d = (value.take(regime) for value in regimes.values())
        low, high = gates[:, 0].take(regime), gates[:, 1].take(regime)
        has_grid = low <= high
        gate = np.where(has_grid, np.minimum(np.maximum(origin, low), high), b)
        delay = np.log1p(np.abs(origin - gate) / (np.abs(gate - b) + TINY)) / a
        zeros = np.zeros(len(origin))
        parcels = cls(regime, origin, width, mass, np.where(has_grid, delay, np.inf), zeros, zeros)
        meets_noise = has_grid & (beta > 0) & (delay > 0) & (gate > c) & (gate < d)
        return parcels._split(meets_noise) if meets_noise.any() else parcels

    def _split(self, which: Bools) -> Self:
        """Only a quiet regime's grid stops short of its bounds, and there the law is normal."""
        count = int(np.clip(STRANDS // which.sum(), FEWEST_STRANDS, MOST_STRANDS))
        scores = ndtri((np.arange(count) + 0.5) / count)
        scores /= scores.std()
        whole, split = np.flatnonzero(~which), np.flatnonzero(which)
        strands = self.select(np.r_[whole, np.repeat(split, count)])
        strands.mass[len(whole) :] /= count
        strands.score[len(whole) :] = np.tile(scores, len(split))
        strands.thickness[len(whole) :] = np.tile(np.gradient(scores), len(split))
        return strands

    def select(self, index: Ints) -> Self:
        return type(self)(*(getattr(self, f.name).take(index, axis=0) for f in fields(self)))

    def place(self, regimes: Jacobi, seconds: Floats | float) -> tuple[Floats, Floats]:
        """Each parcel's centre and width."""
        b, decay = regimes.b.take(self.regime), np.exp(-regimes.a.take(self.regime) * seconds)
        centre, width = b + (self.origin - b) * decay, self.width * decay
        if not self.score.any():
            return centre, width
        deviation = np.sqrt(conditional_variance(regimes[self.regime], self.origin, seconds))
        return centre + self.score * deviation, np.maximum(width, self.thickness * deviation)
