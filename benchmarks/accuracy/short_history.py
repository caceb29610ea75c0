"""Hourly pinball loss with only 7, 30 or 90 days of history, over that of `physical`."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from app.domain.time import DAY
from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Replay
from benchmarks.accuracy import command
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.protocol import PLANTS, issues_of, result_key
from benchmarks.datasets import OBSERVED, load_plant
from benchmarks.tables import print_header, print_row

HISTORY_DAYS = (7, 30, 90)
TARGET = 1.03


def newcomer(name: str, method: str, period: str, days: int) -> Pairs | None:
    """At each training the plant starts afresh, with that many days and no earlier model.

    It sees no further reading until the next. None if the method never had enough to forecast.
    """
    records = load_plant(name)
    collector = Collector(records)
    for trained_at, issues in groupby(issues_of(name, period), lambda issue: issue.trained_at):
        young = replace(records, all_readings=records.readings(trained_at - days * DAY, trained_at))
        collector.collect(Replay(young, method, name in OBSERVED).run(list(issues)))
    return collector.evidence().power.scored() if collector.methods else None


def loss_ratio(name: str, method: str, period: str, days: int) -> tuple[float, float]:
    """The ratio on the hours that the method forecast, and their share of all."""
    own, physical = (
        cached(
            result_key(__spec__.name, name, by, period, days),
            lambda by=by: newcomer(name, by, period, days),
        )
        for by in (method, "physical")
    )
    if own is None:
        return np.nan, 0.0
    shared = np.isin(physical.start, own.start)
    return own.loss().sum() / physical.where(shared).loss().sum(), shared.mean()


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PLANTS, ("auto", "paper")))
    columns = [(method, days) for method in arguments.methods for days in HISTORY_DAYS]
    met = dict.fromkeys(arguments.methods, True)
    print_header("Plant", *(f"`{method}`, {days} days" for method, days in columns))
    for name in arguments.plants:
        cells = []
        for method, days in columns:
            ratio, share = loss_ratio(name, method, arguments.period, days)
            met[method] &= share == 1 and ratio <= TARGET
            partly = "" if share == 1 else f" (on {share:.0%})"
            cells.append(f"{ratio:.2f}{partly}" if share else "no forecast")
        print_row(f"`{name}`", *cells)
    command.print_verdicts(f"never above {TARGET}", met)


if __name__ == "__main__":
    main()
