import numpy as np
import pytest

from app.domain.time import DAY, HOUR, day_start, format_instant, wall_clock
from app.scoring.bootstrap import Estimate
from app.scoring.pairs import Pairs
from app.scoring.truth import Meter
from benchmarks.accuracy import gefcom
from benchmarks.accuracy.calibration import misses
from benchmarks.accuracy.protocol import CONTEST_START, issues_of
from benchmarks.datasets import GEFCOM, load_plant

MONTH_EDGES = gefcom.MONTHS["scored"].astype("datetime64[s]").astype(int).tolist()


def test_the_contests_own_benchmark_gets_its_published_score(data):
    """It repeats the same hour of the year before, and scored 0.03759."""
    scores = []
    for records in map(load_plant, GEFCOM):
        meter = Meter.of(records.all_readings)
        edges = np.arange(MONTH_EDGES[0], MONTH_EDGES[-1] + 1, HOUR)
        last_year = meter.mean_kw(edges[:-1] - 365 * DAY, edges[1:] - 365 * DAY)
        kw = np.tile(last_year[:, None], 99)
        pairs = Pairs.of_power(records.plant, meter, 0, edges, gefcom.PERCENTILES, kw)
        scores += [gefcom.contest_score(pairs, *MONTH_EDGES[n : n + 2]) for n in range(12)]
    assert np.mean(scores) == pytest.approx(0.03759, abs=2e-5)


def test_no_contest_forecast_is_trained_on_its_own_month():
    issues = gefcom.contest_issues("Australia/Sydney", MONTH_EDGES)
    assert sum(issue.end - issue.start for issue in issues) == 365 * DAY
    for issue in issues:
        month = max(edge for edge in MONTH_EDGES if edge <= issue.start)
        assert issue.trained_at <= min(month, issue.as_of)
        assert format_instant(issue.as_of).endswith("T12:00:00Z")
        assert issue.as_of < issue.start


def test_development_ends_before_the_scored_period_begins(data):
    development, scored = issues_of("pvod_07", "development"), issues_of("pvod_07", "scored")
    assert development[-1].end == scored[0].start
    assert len(scored) == pytest.approx(0.4 * 348, abs=1)
    evenings = wall_clock(np.array([issue.as_of for issue in scored]), "Asia/Shanghai")
    assert set(evenings % DAY) == {18 * HOUR}
    assert issues_of(GEFCOM[0], "development")[-1].end <= day_start(CONTEST_START, "UTC")


@pytest.mark.parametrize(
    ("value", "low", "high", "missed"),
    [(0.88, 0.87, 0.89, False), (0.85, 0.79, 0.91, False), (0.85, 0.82, 0.88, True)],
)
def test_a_plant_misses_only_beyond_both_the_limits_and_chance(value, low, high, missed):
    assert misses(Estimate(value=value, low=low, high=high), 0.87, 0.93) == missed
