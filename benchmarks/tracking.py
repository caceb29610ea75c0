"""`tracking` against the bands that grid operators published, on the same intervals.

Each day is forecast at 18:00 local time the day before, by a model refitted every 14 days.
Settings are chosen on the periods `early` and `development` alone.
"""

import time
from argparse import ArgumentParser
from datetime import date, timedelta

import numpy as np
import pandas as pd

from app.domain.known import Known
from app.domain.memory import MemoryRecords
from app.domain.time import DAY, local_date
from app.methods import catalogue
from app.scoring.bootstrap import Estimate, estimate_mean
from app.scoring.pairs import Pairs
from app.scoring.quantiles import inside, pinball
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Replay, daily_issues
from benchmarks.accuracy.command import parse
from benchmarks.point_forecast_sets import SETS, load_set
from benchmarks.tables import print_header, print_row

PERIODS = {"early": (0.2, 0.5), "development": (0.5, 0.75), "scored": (0.75, 1.0)}
LEVELS = np.array([0.1, 0.9])


def days_of(records: MemoryRecords, period: str) -> tuple[date, date]:
    start, timezone = records.all_readings["start"], records.plant.timezone
    oldest, newest = (local_date(start.iloc[row], timezone) for row in (0, -1))
    days = (newest - oldest).days + 1
    first, end = (oldest + timedelta(days=round(share * days)) for share in PERIODS[period])
    return first, end - timedelta(days=1)


def operator_band(bands: pd.DataFrame, pairs: Pairs) -> np.ndarray:
    """The newest band that had been published when each of ours was issued."""
    asked = pd.DataFrame({"start": pairs.start, "issued_at": pairs.issued_at})
    found = pd.merge_asof(asked, bands.sort_values("issued_at"), on="issued_at", by="start")
    return found[["low_kw", "high_kw"]].to_numpy(float)


def capacity_kw(records: MemoryRecords, starts: np.ndarray) -> np.ndarray:
    stated = records.all_readings.set_index("start")["capacity_kw"].reindex(starts)
    return stated.fillna(records.plant.capacity_kw).to_numpy()


def year_fit_seconds(records: MemoryRecords) -> float:
    """CPU time of a fit on the set's first year, or on all of a shorter one."""
    known = Known(records, int(records.all_readings["start"].iloc[0]) + 365 * DAY)
    began = time.process_time()
    catalogue.train("tracking", known, lambda _: None, lambda _: None)
    return time.process_time() - began


def _interval(gain: Estimate) -> str:
    return "too few days" if gain.low is None else f"{gain.low:+.2f} to {gain.high:+.2f}"


def score(name: str, period: str, energy: bool) -> None:
    records, bands = load_set(name).records, load_set(name).bands
    replay = Replay(records, "tracking")
    issues = daily_issues(records.plant.timezone, *days_of(records, period))
    step = int(records.all_readings["seconds"].median())
    evidence = (
        Collector(records, step, LEVELS, energy=energy).collect(replay.run(issues)).evidence()
    )
    pairs, days = evidence.power.scored(), evidence.energy and evidence.energy.scored()
    theirs = operator_band(bands, pairs)
    published = ~np.isnan(theirs).any(axis=1)
    pairs, theirs = pairs.where(published), theirs[published]
    percent = 100 / capacity_kw(records, pairs.start)[:, None]
    both = (pairs.quantiles, theirs)
    ours, operator = (pinball(pairs.measured, band, LEVELS) * percent for band in both)
    gains = (estimate_mean(column, pairs.day) for column in (operator - ours).T)
    print_row(
        name,
        f"{len(np.unique(pairs.day))} ({len(replay.skipped)})",
        *(" / ".join(f"{loss:.3f}" for loss in own.mean(axis=0)) for own in (ours, operator)),
        " / ".join(_interval(gain) for gain in gains),
        *(f"{inside(pairs.measured, *band.T).mean():.1%}" for band in both),
        f"{inside(days.measured, *days.quantiles.T).mean():.1%}" if days else "",
        f"{year_fit_seconds(records):.1f}",
    )


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--period", choices=PERIODS, default="scored")
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--energy", action="store_true", help="Also score daily energy.")
    arguments = parse(parser)
    print("Pinball loss at 0.1 / 0.9, in percent of capacity.\n")
    print_header(
        "Set",
        "Days (refused)",
        "`tracking`",
        "Operator",
        "Interval of the gain",
        "80% band holds",
        "Operator's holds",
        "Daily energy's holds",
        "Fit, CPU s",
    )
    for name in arguments.sets:
        score(name, arguments.period, arguments.energy)


if __name__ == "__main__":
    main()
