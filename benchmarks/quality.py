"""What the checks leave out of real plants, how soon they see a change, and what they cost."""

import time
from collections import Counter

import numpy as np
import pandas as pd

from app.domain.known import Known
from app.domain.time import DAY, LATEST
from app.quality.assess import assess
from benchmarks.datasets import GEFCOM, OBSERVED, PVOD, load_plant
from benchmarks.lasting_change import CHANGES

FRAME = 42 * DAY
TRIALS = 12
DELAYS = (3, 4, 5, 7, 10, 14)
FACTORS = (0.5, 0.67, 2.0)
POWER = ["mean_kw", "min_kw", "max_kw"]


class Subject:
    def __init__(self, name: str) -> None:
        known = Known(load_plant(name), LATEST)
        self.plant, self.hours, self.weather = known.plant, known.hours(), known.day_ahead_weather()
        settled = CHANGES[name].instant if name in CHANGES else self.hours["start"].iloc[0]
        self.days = np.arange(settled + FRAME, self.hours["start"].iloc[-1] - 14 * DAY, DAY)

    def gain(self, end: int, changed_at: int = LATEST, factor: float = 1.0) -> float:
        """The change that the six weeks before `end` show, once `factor` is put in."""
        hours, weather = (
            rows[rows["start"].between(end - FRAME, end, inclusive="left")].reset_index(drop=True)
            for rows in (self.hours, self.weather)
        )
        hours.loc[hours["start"] >= changed_at, POWER] *= factor
        return float(assess(self.plant, hours, weather).gain[0]) if len(hours) else 1.0

    def delay(self, day: int, factor: float) -> float:
        """Days until the gain is within a fifth of the factor."""
        for days in DELAYS:
            if abs(np.log(self.gain(day + days * DAY, day, factor) / factor)) < np.log(1.2):
                return days
        return np.inf


def measure(name: str) -> dict[str, object]:
    subject = Subject(name)
    assessment = assess(subject.plant, subject.hours, subject.weather)
    began = time.process_time()
    assess(subject.plant, subject.hours, subject.weather)
    years = np.ptp(subject.hours["start"]) / (365 * DAY)
    row: dict[str, object] = {"ms/year": round(1000 * (time.process_time() - began) / years)}
    row["left out"] = f"{1 - assessment.usable.mean():.2%}"
    row["alarms"] = f"{np.mean([subject.gain(day) != 1 for day in subject.days[::7]]):.0%}"
    trials = subject.days[np.linspace(0, len(subject.days) - 1, TRIALS).astype(int)]
    for factor in FACTORS:
        delays = [subject.delay(day, factor) for day in trials]
        row[f"x{factor:g}"] = f"{np.median(delays):g} d, {np.isfinite(delays).sum()}/{TRIALS}"
    hours: Counter[str] = Counter()
    for finding in assessment.findings:
        hours[finding.kind] += finding.excluded_hours
    return row | {"hours": ", ".join(f"{kind} {count}" for kind, count in (+hours).items())}


def main() -> None:
    names = (*GEFCOM, *PVOD, *OBSERVED)
    print(pd.DataFrame([measure(name) for name in names], index=names).to_string())


if __name__ == "__main__":
    main()
