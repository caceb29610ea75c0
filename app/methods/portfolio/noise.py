"""Shocks that are correlated across plants, and leave each plant's own law as it is.

A plant's shocks are the increments of a Brownian motion, built from coarse to fine: each day's
total, then the hours within it, then the pieces within each hour. Days and hours load on factors
that all plants share. What happens inside an hour is the plant's own.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.time import DAY, EARLIEST, HOUR
from app.methods.base import Noise

_DAILY, _HOURLY = 0, 1


@dataclass(frozen=True)
class Link:
    """One plant's loadings. Each has a length of at most 1, and the plant's own noise fills it."""

    daily: Floats  # [factors]
    hourly: Floats  # [factors]
    # When its days begin, in whole hours' worth of seconds after UTC midnight.
    midnight: int


@dataclass
class Factors:
    """Standard normals for each day or hour since 1970: the same for every plant that asks."""

    seed: int
    count: int
    _drawn: dict[tuple[int, int, int], Floats] = field(default_factory=dict)

    def load(self, loading: Floats, kind: int, stream: int, periods: Ints) -> Floats:
        """`[periods, count]`."""
        loading, loaded = loading.astype(np.float32), []
        for period in periods.tolist():
            key = kind, stream, period - EARLIEST
            if key not in self._drawn:
                rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
                self._drawn[key] = rng.standard_normal((len(loading), self.count), np.float32)
            loaded.append(loading @ self._drawn[key])
        return np.stack(loaded)


class LinkedNoise(Noise):
    """Each call draws on fresh streams of the factors, as a method takes calls to be independent.

    So a method that asks once, for short pieces, shares its daily totals with the day effect of a
    method that asks for days first, and its hours with that method's second call.
    """

    def __init__(self, rng: np.random.Generator, factors: Factors, link: Link) -> None:
        super().__init__(rng, factors.count)
        self._factors, self._link = factors, link
        self._streams: Counter[int] = Counter()

    def shocks(self, edges: Ints) -> Floats:
        if len(edges) < 2:
            return self._own(0)
        link = self._link
        first, last = (edges[0] - link.midnight) // DAY, (edges[-1] - 1 - link.midnight) // DAY
        days = link.midnight + DAY * np.arange(first, last + 2)
        marks = np.arange(edges[0] // HOUR, -(-edges[-1] // HOUR) + 1) * HOUR
        # Hours outside the edges matter only by their sum, so they stay in one piece.
        hours, pieces = np.union1d(days, marks), np.union1d(marks, edges)
        within = slice(*np.searchsorted(hours, marks[[0, -1]]))

        daily = self._linked(link.daily, _DAILY, np.arange(first, last + 1))
        hourly = self._own(len(hours) - 1)
        if np.diff(edges).min() < DAY - HOUR:
            hourly[within] = self._linked(link.hourly, _HOURLY, marks[:-1] // HOUR)
        hourly = _refine(daily, days, hourly, hours)[within]
        finest = _refine(hourly, marks, self._own(len(pieces) - 1), pieces)
        shown = slice(*np.searchsorted(pieces, edges[[0, -1]]))
        return _coarsen(finest[shown], pieces[shown.start : shown.stop + 1], edges)

    def _own(self, rows: int) -> Floats:
        return self.rng.standard_normal((rows, self.count), dtype=np.float32)

    def _linked(self, loading: Floats, kind: int, periods: Ints) -> Floats:
        shared = self._factors.load(loading, kind, self._streams[kind], periods)
        self._streams[kind] += 1
        rest = float(np.sqrt(max(1 - float(loading @ loading), 0)))
        return shared + rest * self._own(len(periods))


def _shares(fine: Ints, coarse: Ints) -> tuple[Ints, Floats]:
    """The coarse interval of each fine one, and the root of its share of that interval."""
    whole = np.searchsorted(coarse, fine[:-1], "right") - 1
    return whole, np.sqrt(np.diff(fine) / np.diff(coarse)[whole], dtype=np.float32)[:, None]


def _coarsen(normals: Floats, fine: Ints, coarse: Ints) -> Floats:
    """The standardised increments over `coarse` of the motion that has `normals` over `fine`."""
    if len(fine) == len(coarse):
        return normals
    weighted, firsts = normals * _shares(fine, coarse)[1], np.searchsorted(fine, coarse[:-1])
    return np.add.reduceat(weighted, firsts)


def _refine(totals: Floats, coarse: Ints, normals: Floats, fine: Ints) -> Floats:
    """A Brownian bridge: moves `normals` as little as it takes for them to coarsen to `totals`."""
    whole, share = _shares(fine, coarse)
    return np.asarray(normals + share * (totals - _coarsen(normals, fine, coarse))[whole])
