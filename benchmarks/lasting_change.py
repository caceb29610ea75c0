"""Pinball loss after a plant's faults, over that of the same method on repaired records.

Forecasts are hourly and issued the evening before. These plants' weather is observed, but for
pvod_04's. The target is a ratio of at most 1.25 from the 14th day after a change.
"""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from app.domain.memory import MemoryRecords
from app.domain.time import HOUR, day_start
from app.services.backtest.replay import Replay, daily_issues
from benchmarks.datasets import OBSERVED, load_plant

LEVELS = np.arange(1, 20) / 20
TARGET = 1.25
WEEKS = 4


@dataclass(frozen=True)
class Change:
    day: date
    timezone: str
    factor: float

    @property
    def instant(self) -> int:
        return day_start(self.day, self.timezone)


CHANGES = {
    "bangkok": Change(date(2023, 8, 2), "Asia/Bangkok", 0.5),
    "leoben": Change(date(2022, 8, 18), "Europe/Vienna", 2.0),
}


def daily_loss(name: str, records: MemoryRecords, first: date, days: int, refit: int) -> np.ndarray:
    """Each day's summed loss, against the plant's readings as they were."""
    truth = load_plant(name).all_hours.query("covered_seconds >= 2700").set_index("start")
    last = first + timedelta(days=days - 1)
    issues = daily_issues(records.plant.timezone, first, last, refit_days=refit)
    replay, losses = Replay(records, "jacobi", name in OBSERVED), []
    for issued in replay.run(issues):
        edges = np.arange(issued.issue.start, issued.issue.end + 1, HOUR)
        actual = truth["mean_kw"].reindex(edges[:-1]).to_numpy()
        miss = actual[:, None] - issued.forecast.bands(edges, LEVELS).quantiles_kw
        losses.append(np.nansum(np.maximum(LEVELS * miss, (LEVELS - 1) * miss)))
    if replay.skipped:
        raise RuntimeError(f"{name} has no forecast for {replay.skipped[0]}")
    return np.array(losses)


def compare(name: str, repaired: MemoryRecords, first: date, days: int, refit: int) -> np.ndarray:
    """`[2, weeks]`: the loss on the records as they are, and on the repaired ones."""
    losses = [daily_loss(name, each, first, days, refit) for each in (load_plant(name), repaired)]
    return np.reshape(losses, (2, -1, 7)).sum(axis=2)


def after_change(name: str, change: Change) -> None:
    records = load_plant(name)
    rows = records.all_readings
    rescaled = rows["power_kw"] * np.where(rows["start"] < change.instant, change.factor, 1.0)
    repaired = replace(records, all_readings=rows.assign(power_kw=rescaled))
    ours, ideal = compare(name, repaired, change.day, 7 * WEEKS, refit=1)
    ratio = ours[2:].sum() / ideal[2:].sum()
    weekly = ", ".join(f"{week:.2f}" for week in ours / ideal)
    verdict = "met" if ratio <= TARGET else "MISSED"
    print(f"{name} x{change.factor:g}: by week {weekly}; days 15 to 28 {ratio:.2f} ({verdict})")


def after_outage() -> None:
    records = load_plant("leoben")
    rows = records.all_readings
    start, end = (day_start(day, "UTC") for day in (date(2023, 11, 25), date(2023, 12, 15)))
    kept = rows[~rows["start"].between(start, end)].reset_index(drop=True)
    ours, ideal = compare("leoben", replace(records, all_readings=kept), date(2023, 12, 15), 28, 14)
    print(f"leoben, 4 weeks after its zeros, against deleting them: {ours.sum() / ideal.sum():.2f}")


def with_wrong_nameplate() -> None:
    records = load_plant("pvod_04")
    repaired = replace(records, plant=records.plant.model_copy(update={"capacity_kw": 27_000.0}))
    ours, ideal = compare("pvod_04", repaired, date(2019, 4, 1), 28, 14)
    print(
        f"pvod_04, 4 weeks of spring, against a nameplate of 27 MW: {ours.sum() / ideal.sum():.2f}"
    )


def main() -> None:
    for name, change in CHANGES.items():
        after_change(name, change)
    after_outage()
    with_wrong_nameplate()


if __name__ == "__main__":
    main()
