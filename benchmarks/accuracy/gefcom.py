"""The solar track of GEFCom2014: its months, its score, and no readings until a month is over."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from app.domain.time import local_date
from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Issue, daily_issues
from benchmarks.accuracy import command
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.protocol import at_noon_utc, replay, result_key
from benchmarks.datasets import DATA, GEFCOM, load_plant
from benchmarks.tables import print_header, print_row

TARGET = 0.0119
PERCENTILES = np.arange(1, 100) / 100
MONTHS = {
    "development": np.arange("2013-01", "2013-08", dtype="datetime64[M]"),
    "scored": np.arange("2013-07", "2014-08", dtype="datetime64[M]"),
}


def contest_issues(timezone: str, month_edges: list[int]) -> list[Issue]:
    """Months begin at 00:00 UTC, mid-morning on site. That day keeps the month before's model."""
    first, last = (local_date(month_edges[row], timezone) for row in (0, -1))
    issues = []
    for day in daily_issues(timezone, first, last):
        as_of = at_noon_utc(day.as_of, timezone)
        trained_at = max((edge for edge in month_edges if edge <= as_of), default=as_of)
        start, end = max(day.start, month_edges[0]), min(day.end, month_edges[-1])
        issues.append(replace(day, trained_at=trained_at, as_of=as_of, start=start, end=end))
    return issues


def monthly_loss(name: str, method: str, period: str) -> np.ndarray:
    records = load_plant(name)
    edges = MONTHS[period].astype("datetime64[s]").astype(int).tolist()
    forecasts = replay(name, method, contest_issues(records.plant.timezone, edges), withhold=True)
    pairs = Collector(records, levels=PERCENTILES).collect(forecasts).evidence().power
    return np.array([contest_score(pairs, first, end) for first, end in pairwise(edges)])


def contest_score(pairs: Pairs, start: int, end: int) -> float:
    """The mean pinball loss over 99 quantiles and every hour, night included."""
    month = pairs.where((start <= pairs.start) & (pairs.start < end))
    assert (month.end - month.start).sum() == end - start, "every hour must be forecast once"
    return float(month.loss().mean())


def main() -> None:
    arguments = command.parse(command.parser(__doc__, GEFCOM))
    months = MONTHS[arguments.period][:-1].astype(str)
    columns = {}
    for method in arguments.methods:
        zones = [
            cached(
                result_key(__spec__.name, name, method, arguments.period),
                lambda name=name, method=method: monthly_loss(name, method, arguments.period),
            )
            for name in arguments.plants
        ]
        columns[f"`{method}`"] = np.mean(zones, axis=0)
    if arguments.period == "scored":
        board = pd.read_csv(DATA / "plants" / "leaderboard_pinball.csv", index_col="rank")
        for title, rank in (("Winner", 1), ("Runner-up", 2)):
            columns[title] = board.loc[rank, months].to_numpy(float)
    print_header("Month", *columns)
    for row, month in enumerate(months):
        print_row(month, *(f"{loss[row]:.5f}" for loss in columns.values()))
    print_row("Mean", *(f"{loss.mean():.5f}" for loss in columns.values()))
    if arguments.period == "scored":
        met = {method: columns[f"`{method}`"].mean() <= TARGET for method in arguments.methods}
        command.print_verdicts(f"at most {TARGET}", met)


if __name__ == "__main__":
    main()
