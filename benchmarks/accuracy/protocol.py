"""The rules that all accuracy benchmarks share. One set of settings serves every plant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, time, timedelta

import numpy as np

from app.domain.time import HOUR, local_date, local_instant
from app.methods import catalogue
from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Issue, Issued, Replay, daily_issues
from benchmarks.accuracy.cache import cached, code_digest, data_digest
from benchmarks.datasets import GEFCOM, OBSERVED, PVOD, load_plant

PLANTS = (*GEFCOM, *PVOD, *OBSERVED)
# The part of each set that a period scores. Settings are chosen on `development` alone.
PERIODS = {"development": (0.3, 0.6), "scored": (0.6, 1.0)}
CONTEST_START = date(2013, 7, 1)
REFIT_DAYS = 14


def issues_of(name: str, period: str) -> list[Issue]:
    """One forecast of each day, issued the evening before."""
    records = load_plant(name)
    timezone, start = records.plant.timezone, records.all_readings["start"]
    oldest, newest = (local_date(start.iloc[row], timezone) for row in (0, -1))
    days = (newest - oldest).days + 1
    first, end = (oldest + timedelta(days=round(share * days)) for share in PERIODS[period])
    # GEFCom's weather ends in the middle of a local day, which `paper` cannot forecast.
    end = min(end, local_date(records.all_weather["start"].iloc[-1] + HOUR, timezone))
    if name in GEFCOM and period == "development":
        end = min(end, CONTEST_START)
    issues = daily_issues(timezone, first, end - timedelta(days=1), refit_days=REFIT_DAYS)
    if name in GEFCOM:
        return [
            replace(
                issue,
                trained_at=at_noon_utc(issue.trained_at, timezone),
                as_of=at_noon_utc(issue.as_of, timezone),
            )
            for issue in issues
        ]
    return issues


def at_noon_utc(evening: int, timezone: str) -> int:
    """GEFCom's weather counts as issued at 12:00 UTC, late in the site's evening."""
    return local_instant(local_date(evening, timezone), time(12), "UTC")


def own_step(name: str) -> int:
    return int(load_plant(name).all_readings["seconds"].median())


def method_digest(method: str) -> str:
    used = ("jacobi", "physical") if method == "auto" else (method,)
    return code_digest("app.services.backtest.replay", *(f"app.methods.{name}" for name in used))


def replay(
    name: str, method: str, issues: Sequence[Issue], withhold: bool = False
) -> Iterator[Issued]:
    """The product's own replay. Benchmarks with the same trainings share their models."""
    chain: list[int] = []

    def train(method, known, previous, progress):
        chain.append(known.as_of)
        key = ("model", data_digest(name), method, method_digest(method), chain)
        return cached(key, lambda: catalogue.train(method, known, previous, progress))

    run = Replay(load_plant(name), method, name in OBSERVED, withhold, train)
    yield from run.run(issues)
    # Leaving out the days that a method finds hard would flatter it.
    for issue, reason in run.skipped:
        if run.records.readings(issue.start, issue.end)["power_kw"].gt(0).any():
            raise RuntimeError(f"{method} left out a day of {name}: {reason}")


def result_key(benchmark: str, name: str, method: str, *settings: object) -> tuple[object, ...]:
    """The cache's key for what the module `benchmark` makes of a method on a plant."""
    code = code_digest(benchmark), method_digest(method)
    return benchmark, data_digest(name), method, *code, *settings


def day_ahead(name: str, method: str, period: str, step: int = HOUR) -> Pairs:
    def compute() -> Pairs:
        forecasts = replay(name, method, issues_of(name, period))
        return Collector(load_plant(name), step).collect(forecasts).evidence().power

    return cached(result_key(__name__, name, method, period, step), compute)


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))
