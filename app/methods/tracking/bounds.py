"""The hard bounds that point forecasts may carry."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints


@dataclass(frozen=True)
class Bounds:
    """Power stays between these in each slot. They are 0 and infinity where none is stated."""

    edges: Ints
    lower_kw: Floats
    upper_kw: Floats

    @property
    def stated(self) -> bool:
        return bool((self.lower_kw > 0).any() or np.isfinite(self.upper_kw).any())

    def as_states(self, scale_kw: Floats) -> tuple[Floats, Floats]:
        lit = scale_kw > 0
        lower, upper = np.array([self.lower_kw, self.upper_kw]) / np.where(lit, scale_kw, 1)
        return np.where(lit, lower, 0), np.where(lit, upper, np.inf)


def hard_bounds(newest: pd.DataFrame, edges: Ints) -> Bounds:
    """The tightest of the providers' bounds at each slot's middle. An upper one prevails."""
    middles = (edges[:-1] + edges[1:]) // 2
    lower, upper = np.zeros(len(middles)), np.full(len(middles), np.inf)
    bounded = newest[newest["lower_kw"].notna() | newest["upper_kw"].notna()]
    for _, own in bounded.groupby("provider"):
        start = own["start"].to_numpy()
        row = np.searchsorted(start, middles, "right") - 1
        covered = (row >= 0) & (middles < (start + own["seconds"].to_numpy())[row])
        lower = np.fmax(lower, np.where(covered, own["lower_kw"].to_numpy()[row], np.nan))
        upper = np.fmin(upper, np.where(covered, own["upper_kw"].to_numpy()[row], np.nan))
    upper = np.maximum(upper, 0)
    return Bounds(edges, np.minimum(lower, upper), upper)
