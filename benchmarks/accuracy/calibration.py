"""Tables of how often the 90% band held, and the rule by which a plant misses."""

from collections.abc import Callable, Sequence

import numpy as np

from app.scoring.bootstrap import Estimate
from app.scoring.pairs import Pairs
from benchmarks.accuracy import command
from benchmarks.tables import print_header, print_row

NOMINAL = 0.9


def misses(coverage: Estimate, low: float, high: float) -> bool:
    """A plant misses if it is outside the limits and chance cannot explain that."""
    by_chance = coverage.low is not None and coverage.low <= NOMINAL <= coverage.high
    return not (low <= coverage.value <= high or by_chance)


def print_coverage(
    plants: Sequence[str],
    methods: Sequence[str],
    pairs_of: Callable[[str, str], Pairs],
    limits: tuple[float, float],
) -> None:
    """Plants are pooled with equal weight, so that the one with the finest step cannot rule."""
    found: dict[str, list[Estimate]] = {method: [] for method in methods}
    print_header("Plant", *command.ticked(methods))
    for name in plants:
        for method in methods:
            found[method].append(pairs_of(name, method).coverage())
        print_row(f"`{name}`", *(_cell(column[-1], limits) for column in found.values()))
    pooled = {method: np.mean([each.value for each in found[method]]) for method in methods}
    print_row("Pooled", *(f"{share:.1%}" for share in pooled.values()))
    met = {
        method: limits[0] <= pooled[method] <= limits[1]
        and not any(misses(each, *limits) for each in found[method])
        for method in methods
    }
    command.print_verdicts(f"{limits[0]:.0%} to {limits[1]:.0%}", met)


def _cell(coverage: Estimate, limits: tuple[float, float]) -> str:
    interval = (
        "" if coverage.low is None else f" ({100 * coverage.low:.0f}–{100 * coverage.high:.0f})"
    )
    return f"{coverage.value:.1%}{interval}{', misses' * misses(coverage, *limits)}"
