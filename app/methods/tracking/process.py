"""The process of `tracking`: it keeps to hard bounds, and shows its own coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from app.domain.arrays import Floats, Ints
from app.methods.base import Noise, SdeView
from app.methods.diffusion_process import DiffusionProcess
from app.methods.sampling import average_pieces
from app.methods.tracking.bounds import Bounds
from app.methods.tracking.steering import Course
from app.methods.tracking.window import LEAD_IN


@dataclass(eq=False, kw_only=True)
class TrackingProcess(DiffusionProcess):
    course: Course
    bounds: Bounds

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
        cuts = np.union1d(edges, marks[(marks > edges[0]) & (marks < edges[-1])])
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
