"""Hourly day-ahead pinball loss on PVOD, over the better of quantile forest and LightGBM."""

import inspect
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from app.domain.known import Known
from app.scoring.pairs import Pairs
from benchmarks.accuracy import command, trees
from benchmarks.accuracy.cache import cached
from benchmarks.accuracy.protocol import day_ahead, geometric_mean, issues_of
from benchmarks.datasets import PVOD, load_plant
from benchmarks.tables import print_header, print_row

MEAN_TARGET, WORST_TARGET = 0.95, 1.02


def peer_forecasts(name: str, period: str, hours: Pairs) -> dict[str, Pairs]:
    """Each peer's quantiles for the rows of `hours`, trained when our methods are."""
    records, parts = load_plant(name), {peer: [] for peer in trees.PEERS}
    for trained_at, issues in groupby(issues_of(name, period), lambda issue: issue.trained_at):
        lesson = trees.Lesson.at(Known(records, trained_at))
        questions = [
            lesson.question(Known(records, issue.as_of), starts)
            for issue in issues
            if len(starts := hours.start[hours.issued_at == issue.as_of])
        ]
        asked, scale_kw = map(np.concatenate, zip(*questions, strict=True))
        task = (*lesson.table(), asked, hours.levels)
        for peer, predict in trees.PEERS.items():
            levels = cached((peer, inspect.getsource(trees), *task), partial(predict, *task))
            parts[peer].append(np.clip(levels * scale_kw[:, None], 0, lesson.site.ceiling_kw))
    return {peer: replace(hours, quantiles=np.concatenate(kw)) for peer, kw in parts.items()}


def main() -> None:
    arguments = command.parse(command.parser(__doc__, PVOD))
    methods = arguments.methods
    ratios: dict[str, list[float]] = {method: [] for method in methods}
    titles = *trees.PEERS, *command.ticked(methods)
    print_header("Plant", *(f"{t} (kW)" for t in titles), *command.ticked(methods, " ratio"))
    for name in arguments.plants:
        ours = {method: day_ahead(name, method, arguments.period).scored() for method in methods}
        hours = ours[methods[0]]
        assert all(np.array_equal(pairs.start, hours.start) for pairs in ours.values())
        everyone = peer_forecasts(name, arguments.period, hours) | ours
        loss = {who: pairs.loss().mean() for who, pairs in everyone.items()}
        for method in methods:
            ratios[method].append(loss[method] / min(loss[peer] for peer in trees.PEERS))
        newest = (f"{column[-1]:.3f}" for column in ratios.values())
        print_row(f"`{name}`", *(f"{kw:.1f}" for kw in loss.values()), *newest)
    means = {method: geometric_mean(column) for method, column in ratios.items()}
    print_row("Geometric mean", *[""] * len(titles), *(f"{m:.3f}" for m in means.values()))
    met = {m: means[m] <= MEAN_TARGET and max(ratios[m]) <= WORST_TARGET for m in methods}
    command.print_verdicts(f"a mean of at most {MEAN_TARGET}, and none above {WORST_TARGET}", met)


if __name__ == "__main__":
    main()
