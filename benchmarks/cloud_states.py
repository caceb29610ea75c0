"""`cloud_states` against `clear_sky`, a day ahead, on the plants that have cloud forecasts."""

from argparse import ArgumentParser
from dataclasses import replace
from functools import cache

import numpy as np

from app.domain.known import Known
from app.domain.time import HOUR
from app.methods import catalogue
from app.methods.base import Model
from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from app.services.backtest.replay import Issue, Replay
from benchmarks.accuracy.command import parse
from benchmarks.accuracy.protocol import PERIODS, issues_of
from benchmarks.datasets import GEFCOM, load_plant
from benchmarks.tables import print_header, print_row


@cache
def model(name: str, method: str, as_of: int) -> Model:
    return catalogue.train(method, Known(load_plant(name), as_of), lambda _: None, lambda _: None)


def replayed(name: str, method: str, issues: list[Issue], *, chain_alone: bool = False) -> Pairs:
    """For the chain alone, the same models learn each hour's cloud only when the hour is over."""
    records = load_plant(name)
    if chain_alone:
        records = replace(records, all_weather=records.all_weather.assign(issued_at=np.nan))
    replay = Replay(records, method, train=lambda _, known, *__: model(name, method, known.as_of))
    pairs = Collector(records, HOUR).collect(replay.run(issues)).evidence().power
    if replay.skipped:
        raise RuntimeError(f"{method} left out a day: {replay.skipped[0][1]}")
    return pairs.scored()


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--period", choices=PERIODS, default="scored")
    parser.add_argument("--plants", nargs="+", choices=GEFCOM, default=GEFCOM)
    parser.add_argument("--every", type=int, default=1, help="Forecast only every n-th day.")
    arguments = parse(parser)
    print("Pinball loss in percent of capacity, and the share that the 90% band holds.\n")
    print_header("Plant", "Days", "`clear_sky`", "`cloud_states`", "The chain alone")
    for name in arguments.plants:
        issues = issues_of(name, arguments.period)[:: arguments.every]
        scored = [
            replayed(name, "clear_sky", issues),
            replayed(name, "cloud_states", issues),
            replayed(name, "cloud_states", issues, chain_alone=True),
        ]
        percent = 100 / load_plant(name).plant.capacity_kw
        cells = (f"{p.loss().mean() * percent:.2f} ({p.in_band().mean():.1%})" for p in scored)
        print_row(name, str(len(issues)), *cells)


if __name__ == "__main__":
    main()
