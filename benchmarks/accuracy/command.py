"""The command line and the verdicts of the accuracy benchmarks."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence

from threadpoolctl import threadpool_limits

from benchmarks.accuracy.protocol import PERIODS

METHODS = ("jacobi", "paper")


def parser(
    description: str, plants: Sequence[str], methods: Sequence[str] = METHODS
) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("--period", choices=PERIODS, default="scored")
    parser.add_argument("--plants", nargs="+", choices=plants, default=plants, metavar="PLANT")
    if methods:
        parser.add_argument("--methods", nargs="+", default=methods, metavar="METHOD")
    return parser


def parse(parser: ArgumentParser) -> Namespace:
    # Small matrices gain nothing from threads.
    threadpool_limits(1)
    arguments = parser.parse_args()
    print(f"Period: {arguments.period}\n")
    return arguments


def ticked(names: Iterable[str], suffix: str = "") -> list[str]:
    return [f"`{name}`{suffix}" for name in names]


def print_verdicts(target: str, met: dict[str, bool]) -> None:
    verdicts = (f"`{method}` {'meets' if ok else 'MISSES'} it" for method, ok in met.items())
    print(f"\nTarget: {target}. {'; '.join(verdicts)}.\n")
