"""The correlation of plants' past errors: of each day's mean, and of the hours around it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.plant import Plant
from app.domain.time import DAY, HOUR
from app.methods.views import Forecast
from app.solar.sun import sun_position

# An outage at one plant says nothing of the sky, and must not outweigh the rest.
_EXTREME_SCORE = 2.5
# The newest of the days and hours that any plant has: a year's.
_MOST_PERIODS = 4400


@dataclass(frozen=True)
class Errors:
    """Errors as normal scores, in numbered days or hours."""

    periods: Ints
    scores: Floats


@dataclass(frozen=True)
class Member:
    """What a portfolio needs to know of a plant before it draws anything."""

    plant: Plant
    # It has no forecast of the weather, so its error is the weather itself.
    blind: bool
    # Starts of UTC hours, and their normal scores. Empty for a method that keeps none.
    error_starts: Ints
    error_scores: Floats

    @classmethod
    def of(cls, forecast: Forecast) -> "Member":
        """The errors come with the model, which holds nothing from after `as_of`."""
        arrays = {} if forecast.model is None else forecast.model.arrays
        return cls(
            forecast.known.plant,
            forecast.method in ("climatology", "clear_sky"),
            arrays.get("error_starts", np.empty(0, np.int64)),
            arrays.get("error_scores", np.empty(0)),
        )

    def errors(self, midnight: int) -> tuple[Errors, Errors]:
        """Each day's mean, and each hour's departure from it. Hours count by the sun's height."""
        starts = self.error_starts
        weight = np.ones(len(starts))
        if self.plant.kind == "solar":
            weight = np.maximum(sun_position(self.plant, starts + HOUR / 2).cos_zenith, 0.01)
        scores = np.clip(self.error_scores, -_EXTREME_SCORE, _EXTREME_SCORE)
        days, day = np.unique((starts - midnight) // DAY, return_inverse=True)
        means = np.bincount(day, weight * scores) / np.bincount(day, weight)
        return Errors(days, means), Errors(starts // HOUR, weight * (scores - means[day]))


def seen_correlation(errors: Sequence[Errors]) -> tuple[Floats, Floats]:
    """`[n, n]`: each pair's correlation over the periods that both have, and their number."""
    periods = np.unique(np.concatenate([each.periods for each in errors]))[-_MOST_PERIODS:]
    scores, seen = np.zeros((2, len(errors), len(periods)), np.float32)
    for row, each in enumerate(errors):
        kept = np.isin(each.periods, periods)
        if kept.any():
            at = np.searchsorted(periods, each.periods[kept])
            scores[row, at], seen[row, at] = each.scores[kept] - each.scores[kept].mean(), 1
    squares = scores**2 @ seen.T
    return scores @ scores.T / np.sqrt(squares * squares.T + 1e-12), seen @ seen.T
