"""The hard bounds that point forecasts may carry."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.errors import Notice
from app.domain.time import HOUR
from app.methods.tracking.scale import Observed

# An hour's mean may pass a bound by this share of the ceiling, and in this share of the hours by
# more, before the bound is doubted.
_SLACK, _MOST_BROKEN = 0.01, 0.03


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
    return Bounds(edges, *_tightest(newest, (edges[:-1] + edges[1:]) // 2))


def doubts(newest: pd.DataFrame, past: Observed, ceiling_kw: float) -> list[Notice]:
    """Providers' files often carry a band under these names, which readings then leave."""
    lower, upper = _tightest(newest, past.start + HOUR // 2)
    measured = past.level * past.scale_kw / past.gain
    broken = np.count_nonzero(np.maximum(lower - measured, measured - upper) > _SLACK * ceiling_kw)
    bounded = np.count_nonzero((lower > 0) | np.isfinite(upper))
    if broken <= max(_MOST_BROKEN * bounded, 2):
        return []
    message = (
        f"`lower_kw` and `upper_kw` are kept as hard bounds, yet readings left them in {broken} of "
        f"{bounded} recent hours. If they are a provider's band, post the forecasts without them."
    )
    return [Notice("bounds_broken", message)]


def _tightest(newest: pd.DataFrame, middles: Ints) -> tuple[Floats, Floats]:
    """Of the providers' bounds at these instants. Where they cross, the upper one prevails."""
    lower, upper = np.zeros(len(middles)), np.full(len(middles), np.inf)
    bounded = newest[newest["lower_kw"].notna() | newest["upper_kw"].notna()]
    for _, own in bounded.groupby("provider"):
        start = own["start"].to_numpy()
        row = np.searchsorted(start, middles, "right") - 1
        covered = (row >= 0) & (middles < (start + own["seconds"].to_numpy())[row])
        lower = np.fmax(lower, np.where(covered, own["lower_kw"].to_numpy()[row], np.nan))
        upper = np.fmin(upper, np.where(covered, own["upper_kw"].to_numpy()[row], np.nan))
    upper = np.maximum(upper, 0)
    return np.minimum(lower, upper), upper
