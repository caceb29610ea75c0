"""Answers each kind of question about a plant's forecast, within the limits on work."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import InvalidInputError
from app.domain.time import HOUR, day_edges, format_instant, to_datetime
from app.methods.base import Noise
from app.reports.fan_chart import PictureFormat, fan_chart
from app.reports.text import printable
from app.reports.views import Days, Densities, Equation, Intervals, Scenarios, View
from app.sde.reduction import Algorithm, reduce_scenarios
from app.services import limits
from app.services.forecast import Outlook

V = TypeVar("V", bound=View, covariant=True)

_TITLE_LETTERS = 70


@dataclass(frozen=True)
class Answer(Generic[V]):
    provenance: dict[str, Any]
    view: V

    def document(self) -> dict[str, Any]:
        return {**self.provenance, **self.view.fields()}


@dataclass(frozen=True)
class Draw:
    """How many scenarios to draw, and how many of them to keep."""

    count: int
    seed: int = 0
    reduce_to: int | None = None
    algorithm: Algorithm = "fast-forward"

    def check(self, edges: Ints) -> None:
        limits.check_paths(self.count, len(edges) - 1, int(edges[-1] - edges[0]))
        if self.reduce_to is None:
            return
        if self.reduce_to > self.count:
            raise InvalidInputError(
                f"`reduce_to` is {self.reduce_to}, but only {self.count} scenarios are drawn. "
                "Raise `count` or lower `reduce_to`."
            )
        cure = "Lower `count`, or leave out `reduce_to`."
        limits.check_limit(self.count, limits.MAX_REDUCED_PATHS, "scenarios to reduce", cure)

    def keep(self, edges: Ints, power_kw: Floats) -> Scenarios:
        if self.reduce_to is None:
            return Scenarios(edges, power_kw, np.full(self.count, 1 / self.count))
        kept = reduce_scenarios(power_kw, self.reduce_to, self.algorithm)
        reduction = {"algorithm": self.algorithm, "count": self.count, "distance_kw": kept.distance}
        return Scenarios(edges, power_kw[kept.indices], kept.probability, reduction)


def check_quantile_values(edges: Ints, levels: Sequence[float]) -> None:
    limits.check_limit(
        (len(edges) - 1) * len(levels),
        limits.MAX_QUANTILE_VALUES,
        "values (intervals times quantiles)",
        "Ask for fewer quantiles, lengthen `step` or shorten the window.",
    )


def intervals(outlook: Outlook, step: int, levels: Sequence[float]) -> Answer[Intervals]:
    edges = outlook.edges(step)
    check_quantile_values(edges, levels)
    forecast = outlook.forecast(edges[0], edges[-1])
    view = Intervals(edges, levels, forecast.bands(edges, np.array(levels)))
    return Answer(outlook.provenance(forecast, edges[0], edges[-1]), view)


def chart(outlook: Outlook, answer: Answer[Intervals], format: PictureFormat) -> bytes:
    """The intervals as a fan chart, with the readings that were known."""
    edges, plant, zone = answer.view.edges, outlook.plant, ZoneInfo(outlook.timezone)
    subtitle = (
        f"Method {answer.provenance['method']}, "
        f"as of {to_datetime(outlook.as_of).astimezone(zone):%Y-%m-%d %H:%M}"
        + (", from observed weather" if outlook.request.observed_weather else "")
    )
    credits = "".join(f". {credit.text}" for credit in answer.provenance["weather_credits"])
    title = printable(plant.description.name or plant.id)[:_TITLE_LETTERS]
    readings = outlook.known.readings(int(edges[0]), int(edges[-1]))
    return fan_chart(answer.view, readings, outlook.timezone, title, subtitle + credits, format)


def days(outlook: Outlook, levels: Sequence[float]) -> Answer[Days]:
    """The whole of each local day that the window touches."""
    midnights = day_edges(*outlook.window(), outlook.timezone)
    forecast = outlook.forecast(midnights[0], midnights[-1])
    view = Days(midnights, outlook.timezone, levels, forecast.energy(midnights, np.array(levels)))
    return Answer(outlook.provenance(forecast, midnights[0], midnights[-1]), view)


def scenarios(outlook: Outlook, step: int, draw: Draw) -> Answer[Scenarios]:
    edges = outlook.edges(step)
    draw.check(edges)
    forecast = outlook.forecast(edges[0], edges[-1])
    power_kw = forecast.scenarios(edges, Noise(np.random.default_rng(draw.seed), draw.count))
    return Answer(outlook.provenance(forecast, edges[0], edges[-1]), draw.keep(edges, power_kw))


def densities(outlook: Outlook, at: Sequence[int]) -> Answer[Densities]:
    """At the given instants, in their order, or else at each local hour of the window."""
    limits.check_limit(len(at), limits.MAX_DENSITIES, "densities", "Give fewer `at`.")
    instants = np.array(at) if at else outlook.edges(HOUR)[:-1]
    rising, position = np.unique(instants, return_inverse=True)
    first, last = int(rising[0]), int(rising[-1])
    limits.check_horizon(first, last + 1)
    if at and outlook.request.names_window:
        check_within(outlook.window(), first, last)
    forecast = outlook.forecast(first, last + 1)
    found = forecast.densities(rising)
    return Answer(
        outlook.provenance(forecast, first, last + 1),
        Densities(instants, [found[i] for i in position]),
    )


def equation(outlook: Outlook, step: int) -> Answer[Equation]:
    edges = outlook.edges(step)
    forecast = outlook.forecast(edges[0], edges[-1])
    return Answer(
        outlook.provenance(forecast, edges[0], edges[-1]), Equation(edges, forecast.sde(edges))
    )


def check_within(window: tuple[int, int], first: int, last: int) -> None:
    start, end = window
    if first < start or last > end:
        raise InvalidInputError(
            f"An `at` lies outside the window from {format_instant(start)} to "
            f"{format_instant(end)}. Leave out `date`, `start` and `end`: `at` needs none."
        )
