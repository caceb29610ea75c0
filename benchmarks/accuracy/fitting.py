"""CPU time to fit the level model of `jacobi`, over that of LightGBM quantile at nine levels."""

from collections.abc import Callable
from functools import partial
from time import process_time

import numpy as np

from app.domain.known import Known
from app.methods.jacobi.levels import fit_levels
from app.methods.jacobi.prior import shipped_prior
from benchmarks.accuracy import command
from benchmarks.accuracy.protocol import PLANTS, issues_of
from benchmarks.accuracy.trees import Lesson, fit_lightgbm
from benchmarks.datasets import load_plant
from benchmarks.tables import print_header, print_row

TARGET = 0.5
DECILES = np.arange(1, 10) / 10
REPEATS = 3


def cpu_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = process_time()
        work()
        times.append(process_time() - began)
    return min(times)


def main() -> None:
    parser = command.parser(__doc__, PLANTS, methods=())
    parser.set_defaults(plants=("pvod_07", "gefcom_zone1", "leoben"))
    arguments, ratios = command.parse(parser), []
    print_header("Plant", "Hours", "Inputs", "`jacobi` (s)", "LightGBM (s)", "Ratio")
    for name in arguments.plants:
        trained_at = issues_of(name, arguments.period)[-1].trained_at
        lesson = Lesson.at(Known(load_plant(name), trained_at))
        table = lesson.table()
        ours = cpu_seconds(partial(fit_levels, lesson.examples, lesson.everything, shipped_prior()))
        theirs = cpu_seconds(partial(fit_lightgbm, *table, DECILES))
        ratios.append(ours / theirs)
        figures = (f"{figure:.2f}" for figure in (ours, theirs, ratios[-1]))
        print_row(f"`{name}`", *(f"{size:,}" for size in table[0].shape), *figures)
    command.print_verdicts(f"at most {TARGET}", {"jacobi": max(ratios) <= TARGET})


if __name__ == "__main__":
    main()
