"""The states of the sky, and the Markov chain that they follow from hour to hour."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from app.domain.arrays import Floats, Ints
from app.domain.time import HOUR

STATES = ("clear", "half_cloudy", "cloudy", "mostly_cloudy", "overcast")
UNKNOWN = -1
# Cloud cover in percent at which each state after the first begins: 0.5, 2.5, 5.5 and 7.5 oktas.
_THRESHOLDS = np.array([6.25, 31.25, 68.75, 93.75])
# Each row of the chain begins with this many imagined hours, which mostly stay where they are.
_PRIOR_HOURS = 0.2 + 4 * np.eye(len(STATES))


@dataclass(frozen=True)
class Skies:
    """The hours whose cloud cover is known."""

    start: Ints
    state: Ints
    issued_at: Floats  # NaN for an observation

    @classmethod
    def of(cls, weather: pd.DataFrame) -> Self:
        cover = np.asarray(weather.get("cloud_cover_pct", np.full(len(weather), np.nan)))
        has = ~np.isnan(cover)
        start, issued_at = (weather[name].to_numpy()[has] for name in ("start", "issued_at"))
        return cls(start, np.digitize(cover[has], _THRESHOLDS), issued_at)

    def at(self, instants: Ints) -> Ints:
        hour = instants // HOUR * HOUR
        row = np.searchsorted(self.start, hour)
        found = np.r_[self.start, 1][row] == hour
        return np.where(found, np.r_[self.state, UNKNOWN][row], UNKNOWN)


def fit_chain(skies: Skies) -> Floats:
    """Hourly transition probabilities, from the row's state to the column's."""
    counts, follows = _PRIOR_HOURS.copy(), np.diff(skies.start) == HOUR
    np.add.at(counts, (skies.state[:-1][follows], skies.state[1:][follows]), 1)
    return np.asarray(counts / counts.sum(axis=1, keepdims=True))


def stationary(chain: Floats) -> Floats:
    return np.asarray(np.linalg.solve((np.eye(len(chain)) - chain + 1).T, np.ones(len(chain))))


def moves(chain: Floats, skies: Skies, starts: Ints) -> tuple[Floats, Floats]:
    """The states' probabilities in the first slot, and the transitions into each later one.

    A slot whose sky is known is in that state. In any other, the chain runs on by itself.
    """
    certain, states = np.eye(len(chain)), skies.at(starts)
    before = np.searchsorted(skies.start, starts[0], "right") - 1
    first = stationary(chain)
    if before >= 0:
        hours = int(starts[0] - skies.start[before]) // HOUR
        first = np.linalg.matrix_power(chain, hours)[skies.state[before]]
    free = np.where((np.diff(starts // HOUR) > 0)[:, None, None], chain, certain)
    told = states[1:, None, None] != UNKNOWN
    return first, np.where(told, certain[states[1:], None], free)
