"""Coverage of a portfolio's 90% band, and how its cost grows with the number of plants.

Each plant is forecast the evening before, as in the accuracy benchmarks, whose models are reused.
An interval is scored if every plant is in daylight and measured. The target is 86 to 94%.
"""

from argparse import ArgumentParser
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from resource import RUSAGE_SELF, getrusage
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
from threadpoolctl import threadpool_limits

from app.domain.known import Known
from app.domain.settings import Settings
from app.domain.time import DAY, HOUR, MINUTE, format_duration
from app.learning.quantiles import pinball
from app.methods import catalogue
from app.methods.portfolio.errors import Member
from app.methods.portfolio.joint import joint_scenarios
from app.methods.portfolio.links import link
from app.methods.sampling import bands_of
from app.scoring.truth import Meter, daylight
from app.services.backtest.replay import Issued
from app.services.context import Context
from app.services.forecast import ForecastRequest
from app.services.portfolios import registry, views
from app.services.portfolios.outlook import portfolio_outlook
from app.services.views import Draw
from app.store import models, plants, readings, weather
from benchmarks.accuracy.protocol import PERIODS, issues_of, own_step, replay
from benchmarks.datasets import GEFCOM, PVOD, load_plant
from benchmarks.tables import print_header, print_row

SETS = {"PVOD": PVOD, "GEFCom": GEFCOM}
LEVELS = np.arange(1, 20) / 20
PATHS = 500
FLEETS = (10, 100, 300, 1000)
TARGET = (0.86, 0.94)


def shared_days(names: Sequence[str], period: str) -> Iterator[tuple[Issued, ...]]:
    """The plants' forecasts of each day that lies in the period of them all."""
    issues = {name: issues_of(name, period) for name in names}
    shared = set.intersection(*({issue.start for issue in each} for each in issues.values()))
    by_day = defaultdict(list)
    for name in names:
        for issued in replay(name, "jacobi", issues[name]):
            if issued.issue.start in shared:
                by_day[issued.issue.start].append(issued)
    return (tuple(day) for day in by_day.values() if len(day) == len(names))


def outcomes(truth: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """`[n, 3]`: whether the 90% band held, its width, and the pinball loss."""
    low, high = quantiles[:, 0], quantiles[:, -1]
    loss = pinball(truth[:, None] - quantiles, LEVELS).mean(axis=1)
    return np.c_[(low <= truth) & (truth <= high), high - low, loss]


def compare(truths: np.ndarray, paths: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    """The outcomes of each way to a band, from linked scenarios `[plants, count, n]`."""
    rng, own = np.random.default_rng(seed), [bands_of(each, LEVELS).quantiles_kw for each in paths]
    sums = {
        "linked": bands_of(paths.sum(axis=0), LEVELS).quantiles_kw,
        "independent": bands_of(sum(map(rng.permutation, paths)), LEVELS).quantiles_kw,
        "quantiles added": sum(own),
    }
    alone = sum(map(outcomes, truths, own)) / [len(own), 1, 1]
    return {way: outcomes(truths.sum(axis=0), sums[way]) for way in sums} | {"each alone": alone}


def score(names: Sequence[str], days: Iterable[Sequence[Issued]]) -> dict[tuple, np.ndarray]:
    """The outcomes for each length of interval and each way to a band."""
    records, step = [load_plant(name) for name in names], own_step(names[0])
    meters, rows = [Meter.of(each.all_readings) for each in records], defaultdict(list)
    for seed, day in enumerate(days):
        forecasts, issue = [issued.forecast for issued in day], day[0].issue
        edges = np.arange(issue.start, issue.end + 1, step)
        links = link([Member.of(forecast) for forecast in forecasts])
        paths = np.array(list(joint_scenarios(forecasts, links, edges, PATHS, seed)))
        for span in dict.fromkeys((step, HOUR, issue.end - issue.start)):
            starts, ends = edges[: -1 : span // step], edges[span // step :: span // step]
            means = paths.reshape(len(names), PATHS, len(starts), -1).mean(axis=3)
            truths = np.array([meter.mean_kw(starts, ends) for meter in meters])
            lit = np.all([daylight(each.plant, starts, ends) for each in records], axis=0)
            scored = lit & np.isfinite(truths).all(axis=0)
            for way, table in compare(truths, means, seed).items():
                rows[format_duration(span) if span <= HOUR else "day", way].append(table[scored])
    return {key: np.concatenate(parts) for key, parts in rows.items()}


def print_scores(label: str, names: Sequence[str], scores: dict[tuple, np.ndarray]) -> None:
    capacity = sum(load_plant(name).plant.capacity_kw for name in names)
    for (span, way), table in scores.items():
        held, width, loss = table.mean(axis=0)
        verdict = "met" if TARGET[0] <= held <= TARGET[1] else "MISSED"
        cells = f"{held:.1%}", f"{width / capacity:.1%}", f"{loss / capacity:.3%}"
        print_row(label, span, str(len(table)), way, *cells, verdict * (way == "linked"))


def add_fleet(context: Context, as_of: int) -> list[str]:
    """Copies of one real plant with its model and last days, spread over 5 by 5 degrees."""
    records, rng = load_plant(PVOD[0]), np.random.default_rng(0)
    model = catalogue.train("jacobi", Known(records, as_of), lambda _: None, lambda _: None)
    ids = [f"plant-{number:04}" for number in range(FLEETS[-1])]
    with context.database.writing() as connection:
        for plant_id in ids:
            north, east = rng.uniform(-2.5, 2.5, 2)
            place = {
                "latitude": records.plant.latitude + north,
                "longitude": records.plant.longitude + east,
            }
            plant, _ = plants.put(connection, plant_id, records.plant.model_copy(update=place), 0)
            readings.put(connection, plant, records.readings(as_of - DAY, as_of))
            weather.put(connection, plant, records.weather(as_of - DAY, as_of + 2 * DAY))
            models.save(connection, plant, model, as_of)
    return ids


def print_cost() -> None:
    """One day's scenarios at 15 minutes, from the database to the reply's arrays."""
    issue = issues_of(PVOD[0], "scored")[0]
    request = ForecastRequest(start=issue.start, end=issue.end, as_of=issue.as_of)
    print_header("Plants", "CPU seconds", "ms a plant", "Peak of the process, MB")
    with (
        TemporaryDirectory() as folder,
        Context.open(Settings(database_url=f"sqlite:///{folder}/fleet.db")) as context,
    ):
        ids = add_fleet(context, issue.as_of)
        for size in FLEETS:
            registry.put(context, "fleet", ids[:size], None, None)
            began = process_time()
            with portfolio_outlook(context, "fleet", request, None) as outlook:
                views.scenarios(outlook, 15 * MINUTE, Draw(PATHS), with_shares=False)
            seconds, peak_kb = process_time() - began, getrusage(RUSAGE_SELF).ru_maxrss
            cells = f"{seconds:.2f}", f"{1000 * seconds / size:.1f}", f"{peak_kb / 1024:.0f}"
            print_row(f"{size:,}", *cells)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--period", choices=PERIODS, default="scored")
    parser.add_argument("--only", choices=(*SETS, "cost"))
    arguments = parser.parse_args()
    threadpool_limits(1)
    if arguments.only in (None, "cost"):
        print_cost()
    if arguments.only == "cost":
        return
    print()
    print_header("Set", "Span", "Cases", "Band", "Holds", "Width", "Pinball", "Target")
    for label, names in SETS.items():
        if arguments.only in (None, label):
            print_scores(label, names, score(names, shared_days(names, arguments.period)))


if __name__ == "__main__":
    main()
