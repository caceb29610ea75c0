"""Lays replayed forecasts beside what was then measured."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import MissingDataError, Notice
from app.domain.known import Records
from app.domain.time import EARLIEST, HOUR, LATEST, day_edges, step_edges
from app.methods import catalogue
from app.methods.base import Noise
from app.scoring.baselines import Climatology, persistence_kw
from app.scoring.card import Evidence
from app.scoring.pairs import LEVELS, Pairs
from app.scoring.paths import PathScores, score_paths
from app.scoring.truth import Meter
from app.services.backtest.replay import Issue, Issued

BASELINES = ("climatology", "persistence", "physical")


@dataclass
class Collector:
    """Takes the views that are scored from each forecast. Only the bands are always taken."""

    records: Records
    step: int = HOUR
    levels: Floats = field(default_factory=LEVELS.copy)
    baselines: tuple[str, ...] = ()
    energy: bool = False
    scenarios: int = 0

    def __post_init__(self) -> None:
        self.methods: Counter[str] = Counter()
        self.notices: dict[str, Notice] = {}
        self.notice_counts: Counter[str] = Counter()
        self._power: list[Pairs] = []
        self._days: list[Pairs] = []
        self._paths: list[PathScores] = []
        self._rivals: dict[str, list[Floats]] = {name: [] for name in self.baselines}
        self._climatology: tuple[int, Climatology] | None = None

    @cached_property
    def meter(self) -> Meter:
        return Meter.of(self.records.readings(EARLIEST, LATEST))

    def collect(self, forecasts: Iterable[Issued]) -> Self:
        for issued in forecasts:
            self.add(issued)
        return self

    def add(self, issued: Issued) -> None:
        issue, forecast, plant = issued.issue, issued.forecast, self.records.plant
        edges = _whole(step_edges(issue.start, issue.end, self.step, plant.timezone), issue)
        if len(edges) < 2:
            return
        kw = forecast.bands(edges, self.levels).quantiles_kw
        pairs = Pairs.of_power(plant, self.meter, issue.as_of, edges, self.levels, kw)
        self._power.append(pairs)
        for name, parts in self._rivals.items():
            parts.append(self._baseline(name, issued, edges))
        if self.energy:
            self._add_energy(issued)
        if self.scenarios and pairs.is_scored.any():
            noise = Noise(np.random.default_rng(abs(issue.as_of)), self.scenarios)
            self._paths += score_days(pairs, forecast.scenarios(edges, noise), self.step)
        self.methods[forecast.method] += 1
        newest = {notice.code: notice for notice in forecast.notices}
        self.notices |= newest
        self.notice_counts.update(list(newest))

    def evidence(self) -> Evidence:
        """Raises `MissingDataError` if there is nothing to score."""
        if not any(pairs.is_scored.any() for pairs in self._power):
            raise MissingDataError(
                "No forecast interval in daylight has readings to be scored against. "
                "Choose `start` and `end` inside the plant's history."
            )
        return Evidence(
            power=Pairs.join(self._power),
            baselines={name: np.concatenate(parts) for name, parts in self._rivals.items()},
            energy=Pairs.join(self._days) if self._days else None,
            paths=self._paths,
        )

    def _add_energy(self, issued: Issued) -> None:
        issue, plant = issued.issue, self.records.plant
        midnights = _whole(day_edges(issue.start, issue.end, plant.timezone), issue)
        if len(midnights) > 1:
            kwh = issued.forecast.energy(midnights, self.levels).quantiles_kwh
            days = Pairs.of_energy(plant, self.meter, issue.as_of, midnights, self.levels, kwh)
            self._days.append(days)

    def _baseline(self, name: str, issued: Issued, edges: Ints) -> Floats:
        issue, known = issued.issue, issued.known
        if name == "persistence":
            return np.tile(persistence_kw(known, edges[:-1], edges[1:])[:, None], len(self.levels))
        if name == "climatology":
            if not self._climatology or self._climatology[0] != issue.trained_at:
                fitted = Climatology.fit(known.at(issue.trained_at), self.step)
                self._climatology = issue.trained_at, fitted
            return self._climatology[1].quantiles_kw(edges[:-1], edges[1:], self.levels)
        try:
            rival = catalogue.forecast(name, known, lambda _: None, issue.start, issue.end)
        except MissingDataError:
            return np.full((len(edges) - 1, len(self.levels)), np.nan)
        return rival.bands(edges, self.levels).quantiles_kw


def score_days(pairs: Pairs, scenarios: Floats, step: int) -> list[PathScores]:
    """The path scores of each day in `pairs`, whose rows are the scenarios' columns."""
    days = (pairs.daylight & (pairs.day == day) for day in np.unique(pairs.day))
    return [score_paths(pairs.measured[rows], scenarios[:, rows], step) for rows in days]


def _whole(edges: Ints, issue: Issue) -> Ints:
    """The edges of intervals that lie wholly in the issue's window, and so in its future."""
    return edges[(issue.start <= edges) & (edges <= issue.end)]
