"""The size of day-ahead scenarios' ramps over that of real ones, from one reading to the next."""

import numpy as np

from app.domain.time import step_edges
from app.methods.base import Noise
from app.scoring.truth import Meter, daylight
from benchmarks.accuracy import command
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.protocol import issues_of, own_step, replay, result_key
from benchmarks.datasets import load_plant
from benchmarks.tables import print_header, print_row

PLANTS = ("bangkok", "leoben")
# Each quantile of ramp size, and the factor by which it may be off.
FACTORS = {0.5: 1.5, 0.9: 1.25, 0.99: 1.25}
# Over hundreds of days that is several hundred thousand ramps.
SCENARIOS = 8


def ramp_ratios(name: str, method: str, period: str) -> np.ndarray:
    records, step, rng = load_plant(name), own_step(name), np.random.default_rng(0)
    meter, real, simulated = Meter.of(records.all_readings), [], []
    for issued in replay(name, method, issues_of(name, period)):
        edges = step_edges(issued.issue.start, issued.issue.end, step, records.plant.timezone)
        lit = daylight(records.plant, edges[:-1], edges[1:])
        changes = np.diff(np.where(lit, meter.mean_kw(edges[:-1], edges[1:]), np.nan))
        scored = ~np.isnan(changes)
        real.append(changes[scored])
        scenarios = issued.forecast.scenarios(edges, Noise(rng, SCENARIOS))
        simulated.append(np.diff(scenarios)[:, scored].ravel())
    sizes = [
        np.quantile(np.abs(np.concatenate(ramps)), list(FACTORS)) for ramps in (simulated, real)
    ]
    return sizes[0] / sizes[1]


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PLANTS))
    met = dict.fromkeys(arguments.methods, True)
    print_header("Plant and method", "Median", "P90", "P99")
    for name in arguments.plants:
        for method in arguments.methods:
            ratios = cached(
                result_key(__spec__.name, name, method, arguments.period),
                lambda name=name, method=method: ramp_ratios(name, method, arguments.period),
            )
            met[method] &= all(np.maximum(ratios, 1 / ratios) <= list(FACTORS.values()))
            print_row(f"`{name}`, `{method}`", *(f"{ratio:.2f}" for ratio in ratios))
    command.print_verdicts("the median within a factor of 1.5, P90 and P99 within 1.25", met)


if __name__ == "__main__":
    main()
