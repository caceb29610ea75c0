"""The seven scores of Qiu et al. at 15 minutes, day-ahead, beside GluonTS's DeepAR."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.domain.known import Known
from app.domain.time import DAY, EARLIEST, MINUTE, step_edges
from app.methods import paper
from app.methods.jacobi.inputs import SEASON_INPUTS, conditions
from app.methods.views import Forecast
from app.scoring.card import Evidence, Scores, scorecard
from app.scoring.pairs import LEVELS, Pairs
from app.scoring.truth import Meter, daylight
from app.services.backtest.evidence import Collector, score_days
from app.services.backtest.replay import Issue, Issued
from app.solar.power import mean_clear_sky_kw
from benchmarks.accuracy import command
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.protocol import issues_of, replay, result_key
from benchmarks.datasets import OBSERVED, load_plant
from benchmarks.tables import print_header, print_row

PLANTS = ("leoben", "pvod_07")
STEP = 15 * MINUTE
SCENARIOS = 100
NETWORK = Path(__file__).with_name("deepar_network.py")
COLUMNS = {
    "kl_divergence": "KL",
    "risk_50": "0.5-risk",
    "risk_90": "0.9-risk",
    "nd": "ND",
    "nrmse": "NRMSE",
    "autocorrelation_mismatch": "Autocorrelation",
}
TARGETS = {"nd": 0.9, "nrmse": 0.9, "autocorrelation_mismatch": 0.7}
HINDSIGHT = "SDE identified from the day"


def measured_issues(name: str, period: str) -> list[Issue]:
    records = load_plant(name)
    meter = Meter.of(records.all_readings)

    def has_daylight_readings(issue: Issue) -> bool:
        starts = np.arange(issue.start, issue.end, STEP)
        starts = starts[daylight(records.plant, starts, starts + STEP)]
        return not np.isnan(meter.mean_kw(starts, starts + STEP)).all()

    return list(filter(has_daylight_readings, issues_of(name, period)))


def features(name: str, starts: np.ndarray, trained: int) -> np.ndarray:
    """The weather inputs of `jacobi`, and clear-sky and physical power, standardised."""
    records = load_plant(name)
    known = Known(records, starts[-1] + DAY, name in OBSERVED)
    weather = conditions(records.plant, known.day_ahead_weather(), starts[0], starts[-1] + STEP)
    rows, clear_kw = weather.row_of(starts), mean_clear_sky_kw(records.plant, starts, starts + STEP)
    names = tuple(column for column in weather.inputs if column not in SEASON_INPUTS)
    table = np.c_[
        clear_kw, clear_kw * weather.inputs["physical"][rows], weather.matrix(names, rows)
    ]
    table = table[:, np.isfinite(table[:trained]).any(axis=0)]
    scaled = (table - np.nanmean(table[:trained], axis=0)) / np.nanstd(table[:trained], axis=0)
    return np.nan_to_num(scaled).astype(np.float32)


def deepar(name: str, period: str, python: str, seconds: float) -> tuple[Scores, float]:
    """Its scores, and the CPU seconds that it trained. Its series leaves the nights out."""
    records, issues = load_plant(name), measured_issues(name, period)
    plant, meter = records.plant, Meter.of(records.all_readings)
    first = int(records.readings(EARLIEST, issues[0].as_of)["start"].iloc[0])
    starts = step_edges(first, issues[-1].end, STEP, plant.timezone)[:-1]
    starts = starts[daylight(plant, starts, starts + STEP)]
    trained_on = np.searchsorted(starts + STEP, [issue.trained_at for issue in issues], "right")
    origins = np.searchsorted(starts + STEP, [issue.as_of for issue in issues], "right")
    task = {
        "target": meter.mean_kw(starts, starts + STEP) / plant.capacity_kw,
        "features": features(name, starts, trained_on[0]),
        "trained_on": trained_on,
        "origins": origins,
        "horizon": np.max(np.searchsorted(starts, [issue.end for issue in issues]) - origins),
        "seconds": np.array(seconds),
    }
    paths, spent = cached((NETWORK.read_text(), *task.values()), lambda: _run_network(python, task))
    days, path_scores = [], []
    for issue, origin, sampled in zip(issues, origins, paths, strict=True):
        begin, end = np.searchsorted(starts, [issue.start, issue.end])
        kw = np.maximum(sampled[:, begin - origin : end - origin], 0) * plant.capacity_kw
        edges = np.r_[starts[begin:end], starts[end - 1] + STEP]
        quantiles = np.quantile(kw, LEVELS, axis=0).T
        days.append(Pairs.of_power(plant, meter, issue.as_of, edges, LEVELS, quantiles))
        path_scores += score_days(days[-1], kw, STEP)
    return scorecard(Evidence(Pairs.join(days), paths=path_scores)).scores, spent


def _run_network(python: str, task: dict[str, np.ndarray]) -> tuple[np.ndarray, float]:
    with TemporaryDirectory() as folder:
        given, made = Path(folder, "task.npz"), Path(folder, "paths.npz")
        np.savez(given, **task)
        # Isolated, so that the modules beside the script cannot shadow any library.
        if subprocess.run([python, "-I", NETWORK, given, made], check=False).returncode:
            sys.exit("DeepAR failed. Pass --python with an interpreter that has gluonts[torch].")
        with np.load(made) as result:
            return result["paths"], float(result["seconds"])


def hindsight(name: str, period: str) -> Iterator[Issued]:
    """No forecast: each day's parameters come from that day's own readings."""
    for issue in measured_issues(name, period):
        after = Known(load_plant(name), issue.end)
        process, before = paper.hindsight(after, issue.start, issue.end), after.at(issue.as_of)
        yield Issued(issue, before, Forecast("paper", None, process, before))


def ours(name: str, method: str, period: str) -> Scores:
    def compute() -> Scores:
        identified = method == HINDSIGHT
        made = (
            hindsight(name, period) if identified else replay(name, method, issues_of(name, period))
        )
        collector = Collector(load_plant(name), STEP, scenarios=SCENARIOS)
        return scorecard(collector.collect(made).evidence()).scores

    return cached(result_key(__spec__.name, name, method, period), compute)


def main() -> None:
    parser = command.parser(__doc__, PLANTS)
    parser.add_argument("--python", default=sys.executable, help="one that has gluonts[torch]")
    parser.add_argument("--minutes", type=float, default=5, help="of CPU to train, for each plant")
    arguments = command.parse(parser)
    met = dict.fromkeys(arguments.methods, True)
    for name in arguments.plants:
        peer, spent = deepar(name, arguments.period, arguments.python, 60 * arguments.minutes)
        print(f"DeepAR trained for {spent:.0f} CPU seconds. The other rows are ratios to it.\n")
        print_header(f"`{name}`", "PICP", *COLUMNS.values())
        own = (f"{getattr(peer, score):.3f}" for score in COLUMNS)
        print_row("DeepAR", f"{peer.coverage_90.value:.1%}", *own)
        for method in (*arguments.methods, HINDSIGHT):
            scores = ours(name, method, arguments.period)
            ratios = {score: getattr(scores, score) / getattr(peer, score) for score in COLUMNS}
            title = f"`{method}`" if method in met else method
            cells = (f"{ratio:.3f}" for ratio in ratios.values())
            print_row(title, f"{scores.coverage_90.value:.1%}", *cells)
            if method in met:
                met[method] &= all(ratios[score] <= limit for score, limit in TARGETS.items())
        print()
    command.print_verdicts("ND and NRMSE at most 0.90, autocorrelation mismatch at most 0.70", met)


if __name__ == "__main__":
    main()
