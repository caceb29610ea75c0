"""Answers each kind of question about a portfolio's sum, within the limits on work."""

from collections.abc import Sequence
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.series import READINGS, empty_frame
from app.domain.time import DAY, HOUR, MINUTE, day_edges, to_datetime
from app.methods.base import Bands
from app.methods.sampling import bands_of
from app.methods.views import DailyEnergy
from app.reports.fan_chart import PictureFormat, fan_chart
from app.reports.shares import Shares
from app.reports.views import Days, Intervals, Scenarios
from app.services import limits
from app.services.portfolios.outlook import JointForecast, PortfolioOutlook
from app.services.views import Answer, Draw, check_quantile_values

# Quantiles come from this many paths: the most for a few plants, the fewest for a fleet.
_MOST_PATHS, _FEWEST_PATHS, _PATHS_OF_ALL_PLANTS = 4_000, 500, 40_000
# The sampler takes a step at least this often, whatever the reply's step is.
_SAMPLER_STEP = 15 * MINUTE
_MAX_STEPS_OF_ALL_PLANTS = 750_000_000  # 1,000 plants for 14 days fit
# The shared factors are held throughout, for a day either side too: 256 MB for a stream.
_MAX_FACTOR_HOURS = 2_000_000


def intervals(outlook: PortfolioOutlook, step: int, levels: Sequence[float]) -> Answer[Intervals]:
    edges = outlook.edges(step)
    check_quantile_values(edges, levels)
    forecast, bands = _bands(outlook, edges, levels)
    return Answer(forecast.provenance, Intervals(edges, levels, bands))


def chart(outlook: PortfolioOutlook, answer: Answer[Intervals], format: PictureFormat) -> bytes:
    portfolio = outlook.portfolio
    as_of = to_datetime(outlook.as_of).astimezone(ZoneInfo(portfolio.timezone))
    subtitle = f"Sum of {len(outlook.plants)} plants, as of {as_of:%Y-%m-%d %H:%M}"
    subtitle += ", from observed weather" if outlook.request.observed_weather else ""
    readings = empty_frame(READINGS)
    return fan_chart(answer.view, readings, portfolio.timezone, portfolio.id, subtitle, format)


def days(outlook: PortfolioOutlook, levels: Sequence[float]) -> Answer[Days]:
    """The whole of each of the portfolio's days that the window touches."""
    timezone = outlook.portfolio.timezone
    midnights = day_edges(*outlook.request.window(outlook.as_of, timezone), timezone)
    forecast, bands = _bands(outlook, midnights, levels)
    hours = np.diff(midnights) / HOUR
    mean_kwh, quantiles_kwh = bands.mean_kw * hours, bands.quantiles_kw * hours[:, None]
    energy = DailyEnergy(mean_kwh, quantiles_kwh, forecast.complete)
    return Answer(forecast.provenance, Days(midnights, timezone, levels, energy))


def scenarios(
    outlook: PortfolioOutlook, step: int, draw: Draw, with_shares: bool
) -> Answer[Scenarios | Shares]:
    edges = outlook.edges(step)
    draw.check(edges)
    _check_work(outlook, edges, draw.count)
    if with_shares:
        limits.check_limit(
            len(outlook.plants) * (draw.reduce_to or draw.count) * (len(edges) - 1),
            limits.MAX_SCENARIO_VALUES,
            "values (plants times scenarios times steps)",
            "Lower `count` or `reduce_to`, lengthen `step` or shorten the window.",
        )
    forecast = outlook.forecast(edges)
    if not with_shares:
        return Answer(forecast.provenance, draw.keep(edges, forecast.total(draw.count, draw.seed)))
    return Answer(forecast.provenance, _shares(forecast, draw))


def _shares(forecast: JointForecast, draw: Draw) -> Shares:
    ids = [each.plant.id for each in forecast.outlook.plants]
    drawn = forecast.by_plant(draw.count, draw.seed)
    if draw.reduce_to is None:
        parts = list(drawn)
        total = draw.keep(forecast.edges, sum(parts, np.zeros(parts[0].shape)))
    else:
        # Which scenarios are kept is known only after the last plant, so all are drawn twice.
        power_kw = forecast.total(draw.count, draw.seed)
        total = draw.keep(forecast.edges, power_kw)
        kept = _rows_of(total.power_kw, power_kw)
        parts = [paths[kept] for paths in drawn]
    return Shares(total, dict(zip(ids, parts, strict=True)))


def _rows_of(some: Floats, among: Floats) -> list[int]:
    place = {row.tobytes(): at for at, row in enumerate(among)}
    return [place[row.tobytes()] for row in some]


def _bands(
    outlook: PortfolioOutlook, edges: Ints, levels: Sequence[float]
) -> tuple[JointForecast, Bands]:
    wanted = np.clip(_PATHS_OF_ALL_PLANTS // len(outlook.plants), _FEWEST_PATHS, _MOST_PATHS)
    count = int(min(wanted, limits.MAX_SCENARIO_VALUES // (len(edges) - 1)))
    _check_work(outlook, edges, count)
    forecast = outlook.forecast(edges)
    return forecast, bands_of(forecast.total(count, seed=0), np.array(levels))


def _check_work(outlook: PortfolioOutlook, edges: Ints, count: int) -> None:
    seconds = int(edges[-1] - edges[0])
    limits.check_limit(
        len(outlook.plants) * count * max(len(edges) - 1, seconds / _SAMPLER_STEP),
        _MAX_STEPS_OF_ALL_PLANTS,
        "steps (plants times paths times intervals of at most 15 minutes)",
        "Shorten the window, lengthen `step` or, for scenarios, lower `count`.",
    )
    limits.check_limit(
        count * (seconds + 2 * DAY) / HOUR,
        _MAX_FACTOR_HOURS,
        "hours of linked paths (with a day either side)",
        "Lower `count` or shorten the window.",
    )
