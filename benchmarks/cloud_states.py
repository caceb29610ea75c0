"""`cloud_states` against `clear_sky`, a day ahead, on the plants that have cloud forecasts."""

from argparse import ArgumentParser
from dataclasses import replace

import numpy as np

from app.domain.memory import MemoryRecords
from app.domain.time import HOUR
from app.scoring.card import Evidence
from app.services.evidence import Collector
from app.services.replay import Issue, Replay
from benchmarks.accuracy.command import parse, print_header, print_row
from benchmarks.accuracy.protocol import PERIODS, issues_of
from benchmarks.datasets import GEFCOM, load_plant


def without_forecasts(records: MemoryRecords) -> MemoryRecords:
    """Each hour's cloud becomes known only when the hour is over."""
    return replace(records, all_weather=records.all_weather.assign(issued_at=np.nan))


def replayed(records: MemoryRecords, method: str, issues: list[Issue]) -> Evidence:
    replay = Replay(records, method)
    evidence = Collector(records, HOUR).collect(replay.run(issues)).evidence()
    if replay.skipped:
        raise RuntimeError(f"{method} left out a day: {replay.skipped[0][1]}")
    return evidence


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--period", choices=PERIODS, default="scored")
    parser.add_argument("--plants", nargs="+", choices=GEFCOM, default=GEFCOM)
    parser.add_argument("--every", type=int, default=1, help="Forecast only every n-th day.")
    arguments = parse(parser)
    print("Pinball loss in percent of capacity, and the share that the 90% band holds.\n")
    print_header("Plant", "Days", "`clear_sky`", "`cloud_states`", "The chain alone")
    for name in arguments.plants:
        records, issues = load_plant(name), issues_of(name, arguments.period)[:: arguments.every]
        runs = [
            (records, "clear_sky"),
            (records, "cloud_states"),
            (without_forecasts(records), "cloud_states"),
        ]
        scored = (replayed(own, method, issues).power.scored() for own, method in runs)
        percent = 100 / records.plant.capacity_kw
        cells = (f"{p.loss().mean() * percent:.2f} ({p.in_band().mean():.1%})" for p in scored)
        print_row(name, str(len(issues)), *cells)


if __name__ == "__main__":
    main()
