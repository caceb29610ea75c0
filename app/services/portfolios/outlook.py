"""A portfolio's plants as one request sees them: one snapshot, one `as_of`."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.domain.arrays import Bools, Floats, Ints
from app.domain.errors import MissingDataError, Notice
from app.domain.time import format_instant
from app.methods.portfolio.errors import Member
from app.methods.portfolio.joint import joint_scenarios
from app.methods.portfolio.links import link
from app.methods.portfolio.noise import Link
from app.methods.views import Forecast
from app.services.context import Context
from app.services.forecast import ForecastRequest, Outlook, present
from app.services.portfolios.registry import deleted_plants, name_some
from app.store import plants, portfolios
from app.store.portfolios import Portfolio

# Further plants' forecasts are made anew when their turn comes, which bounds the memory.
_HELD_FORECASTS = 100


@dataclass(frozen=True)
class PortfolioOutlook:
    """It lasts as long as its transaction."""

    portfolio: Portfolio
    request: ForecastRequest
    as_of: int
    # In the order of their ids, so that the order in the portfolio changes no draw.
    plants: Sequence[Outlook]

    @property
    def version(self) -> tuple[object, ...]:
        """While this stays the same, so does the reply to a request."""
        return self.portfolio, self.as_of, *(each.plant.version for each in self.plants)

    def edges(self, step: int) -> Ints:
        return self.request.edges(self.as_of, self.portfolio.timezone, step)

    def forecast(self, edges: Ints) -> "JointForecast":
        members, parts = [], []
        held: list[Forecast] = []
        complete = np.ones(len(edges) - 1, bool)
        for each in self.plants:
            forecast = _forecast(each, edges)
            members.append(Member.of(forecast))
            parts.append(each.provenance(forecast, edges[0], edges[-1]))
            complete &= forecast.complete(edges)
            if len(held) < _HELD_FORECASTS:
                held.append(forecast)
        return JointForecast(self, edges, link(members), self._provenance(parts), complete, held)

    def _provenance(self, parts: list[dict[str, Any]]) -> dict[str, Any]:
        methods = {part["method"] for part in parts}
        issues = (part["weather_issued_at"] for part in parts)
        credits = (credit for part in parts for credit in part["weather_credits"])
        return {
            "portfolio": self.portfolio.id,
            "plant": None,
            "timezone": self.portfolio.timezone,
            "method": methods.pop() if len(methods) == 1 else "mixed",
            "as_of": format_instant(self.as_of),
            "model": None,
            "weather_issued_at": min(filter(None, issues), default=None),
            "weather_credits": list(dict.fromkeys(credits)),
            "warnings": _gather_warnings(parts),
            "members": [
                {name: part[name] for name in ("plant", "method", "model", "weather_issued_at")}
                | {"warning_codes": [notice.code for notice in part["warnings"]]}
                for part in parts
            ],
        }


@dataclass(frozen=True)
class JointForecast:
    outlook: PortfolioOutlook
    edges: Ints
    links: list[Link]
    provenance: dict[str, Any]
    complete: Bools  # whether every plant has weather or readings throughout each interval
    _held: list[Forecast]

    def by_plant(self, count: int, seed: int) -> Iterator[Floats]:
        return joint_scenarios(self._forecasts(), self.links, self.edges, count, seed)

    def total(self, count: int, seed: int) -> Floats:
        """Scenarios of the sum's mean power in kW, `[count, n]`."""
        return sum(self.by_plant(count, seed), np.zeros((count, len(self.edges) - 1)))

    def _forecasts(self) -> Iterator[Forecast]:
        yield from self._held
        for each in self.outlook.plants[len(self._held) :]:
            yield _forecast(each, self.edges)


@contextmanager
def portfolio_outlook(
    context: Context, portfolio_id: str, request: ForecastRequest, only: Collection[str] | None
) -> Iterator[PortfolioOutlook]:
    with context.database.reading() as connection:
        portfolio = portfolios.get(connection, portfolio_id, only)
        stored = sorted(plants.page(connection, only=portfolio.plant_ids), key=lambda one: one.id)
        if deleted := deleted_plants(portfolio, {plant.id for plant in stored}):
            raise MissingDataError(deleted[0].message)
        as_of, clock = request.as_of, context.now()
        if as_of is None:
            as_of = max(present(connection, plant, clock) for plant in stored)
        members = [Outlook(context, connection, plant, request, as_of) for plant in stored]
        yield PortfolioOutlook(portfolio, request, as_of, members)


def _forecast(outlook: Outlook, edges: Ints) -> Forecast:
    try:
        return outlook.forecast(edges[0], edges[-1])
    except MissingDataError as error:
        raise MissingDataError(f"Plant {outlook.plant.id!r} has no forecast. {error}") from None


def _gather_warnings(parts: list[dict[str, Any]]) -> list[Notice]:
    """One for each code, however many plants it concerns, in the first one's words."""
    by_code: dict[str, dict[str, str]] = defaultdict(dict)
    for part in parts:
        for notice in part["warnings"]:
            by_code[notice.code].setdefault(part["plant"], notice.message)
    gathered = []
    for code, messages in by_code.items():
        first, *others = messages
        also = f" The like holds for {name_some(others)}." if others else ""
        gathered.append(Notice(code, f"Plant {first!r}: {messages[first]}{also}"))
    return gathered
