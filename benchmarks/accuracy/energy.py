"""How often the 90% band of tomorrow's energy holds."""

from functools import partial

from app.scoring.pairs import Pairs
from app.services.backtest.evidence import Collector
from benchmarks.accuracy import command
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.calibration import print_coverage
from benchmarks.accuracy.protocol import PLANTS, issues_of, replay, result_key
from benchmarks.datasets import load_plant

LIMITS = (0.85, 0.95)


def daily_energy(name: str, method: str, period: str) -> Pairs:
    def compute() -> Pairs:
        forecasts = replay(name, method, issues_of(name, period))
        return Collector(load_plant(name), energy=True).collect(forecasts).evidence().energy

    return cached(result_key(__spec__.name, name, method, period), compute)


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PLANTS))
    pairs_of = partial(daily_energy, period=arguments.period)
    print_coverage(arguments.plants, arguments.methods, pairs_of, LIMITS)


if __name__ == "__main__":
    main()
