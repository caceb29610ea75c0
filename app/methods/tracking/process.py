"""The process of `tracking`: it keeps to hard bounds, and shows its own coefficients."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR
from app.learning.quantiles import even_scores
from app.methods.base import Bands, Noise, SdeView
from app.methods.diffusion_process import PIECE, DiffusionProcess
from app.methods.sampling import average_pieces, cut_at
from app.methods.tracking.bounds import Bounds
from app.methods.tracking.moments import sum_moments
from app.methods.tracking.steering import Course
from app.methods.tracking.window import LEAD_IN
from app.sde.beta_table import draw_unit_beta
from app.sde.jacobi import TINY

# What the ceiling cuts off a mean is averaged over this many quantiles.
_CUT_POINTS = 100


@dataclass(eq=False, kw_only=True)
class TrackingProcess(DiffusionProcess):
    course: Course
    bounds: Bounds

    def bands(self, edges: Ints, levels: Floats) -> Bands:
        """Up to an hour, an interval's mean is close to the Beta law with its two moments."""
        if self.bounds.stated or np.diff(edges).max() > HOUR:
            return super().bands(edges, levels)
        mean, variance, top = self._moments_kw(edges)[..., None]
        unit = mean / (top + TINY), variance / (top**2 + TINY)
        quantiles, spread = (
            np.maximum(top * draw_unit_beta(*unit, scores), 0)
            for scores in (ndtri(levels), even_scores(_CUT_POINTS))
        )
        cut_off = np.maximum(spread - self.ceiling_kw, 0).mean(axis=1)
        mean_kw = np.clip(mean[:, 0] - cut_off, 0, self.ceiling_kw)
        return Bands(mean_kw, np.minimum(quantiles, self.ceiling_kw))

    def _moments_kw(self, edges: Ints) -> Floats:
        """The mean, the variance and the upper bound of each interval's mean power, `[3, n]`."""
        first, last = int(edges[0]), int(edges[-1])
        begins = min(max(int(self.diffusion.edges[0]), first), last)
        quarters = np.arange(first // PIECE * PIECE, last, PIECE)
        totals = np.zeros((3, len(edges) - 1))
        # Paths before the last reading are independent of those after it.
        for start, end in pairwise(sorted({first, begins, last})):
            law = self._law_from(start)
            marks = np.unique(np.r_[law.edges, edges, start, end, quarters])
            cuts = marks[(marks >= law.edges[0]) & (marks <= end)]
            interval = np.maximum(np.searchsorted(edges, cuts[:-1], "right") - 1, 0)
            share = (cuts[:-1] >= start) * np.diff(cuts) / np.diff(edges)[interval]
            parts = sum_moments(law, cuts, share * self._mean_scale(cuts), interval)
            np.add.at(totals.T, interval, parts.T)
        return totals

    def sample(self, edges: Ints, noise: Noise) -> Floats:
        # Errors last for hours, so the shocks that portfolios link must begin before the window.
        lead_in = max(int(self.diffusion.edges[0]), int(edges[0]) - LEAD_IN)
        if lead_in < edges[0]:
            return self._bounded_sample(np.r_[lead_in, edges], noise)[:, 1:]
        return self._bounded_sample(edges, noise)

    def _bounded_sample(self, edges: Ints, noise: Noise) -> Floats:
        if not self.bounds.stated:
            return super().sample(edges, noise)
        # A path is continuous, so it needs a moment to get inside a bound that jumps.
        marks = self.bounds.edges
        cuts = cut_at(edges, marks)
        slot = np.searchsorted(marks[1:-1], cuts[:-1], "right")
        lower, upper = self.bounds.lower_kw[slot], self.bounds.upper_kw[slot]
        power = np.clip(super().sample(cuts, noise), lower * (self._mean_scale(cuts) > 0), upper)
        return average_pieces(power.T, cuts, edges, self.ceiling_kw)

    def sde(self, edges: Ints) -> SdeView:
        """dX = (dp - theta (X - p)) dt + sqrt(2 theta alpha (X - lower)(upper - X)) dW."""
        whole = self.earlier or self.diffusion
        first, last = whole.slot_of(np.array([edges[0], edges[-1] - 1]))
        shown = slice(first, last + 1)
        a, b, beta, c, d = whole.regimes[shown, 0].values()
        p = self.course.bounded_mean[shown]
        coefficients = {
            "p": p,
            "dp": a * (b - p),
            "theta": a,
            "alpha": beta / (2 * a),
            "lower": c,
            "upper": d,
        }
        view = super().sde(edges)
        return replace(
            view, family="tracking", starts=whole.edges[shown], coefficients=coefficients
        )
