import numpy as np
import pytest
from scipy import stats

from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from app.scoring.card import Evidence, scorecard
from app.scoring.pairs import LEVELS, Pairs
from app.scoring.result import example_days
from app.scoring.truth import Meter

# Two hours ahead of UTC, and on the meridian of its clock.
PLANT = Plant(latitude=0, longitude=30, timezone="Etc/GMT-2", capacity_kw=20)
DAYS = 300


@pytest.fixture(scope="module")
def ideal():
    """Readings drawn from N(10, 1), and that law as their forecast from 18:00 the day before."""
    edges = np.arange(DAYS * 24 + 1) * HOUR - 2 * HOUR
    power = np.random.default_rng(0).normal(10, 1, DAYS * 24)
    meter = Meter.of(readings_frame(edges[:-1], HOUR, power))
    kw = np.tile(stats.norm.ppf(LEVELS, 10), (24, 1))
    days = (edges[first : first + 25] for first in range(0, DAYS * 24, 24))
    return Pairs.join([Pairs.of_power(PLANT, meter, e[0] - 6 * HOUR, e, LEVELS, kw) for e in days])


def test_an_ideal_normal_forecast_gets_its_known_scores(ideal):
    scores = scorecard(Evidence(ideal)).scores
    assert scores.coverage_90.low < 0.9 < scores.coverage_90.high
    assert scores.crps_kw == pytest.approx(1 / np.sqrt(np.pi), rel=0.03)
    assert scores.nd == pytest.approx(np.sqrt(2 / np.pi) / 10, rel=0.03)
    assert scores.nrmse == pytest.approx(0.1, rel=0.03)
    assert scores.width_90_kw == pytest.approx(2 * 1.6449, abs=1e-3)
    assert scores.energy_score_kw is None


def test_skill_is_taken_where_both_have_a_forecast(ideal):
    point = np.full_like(ideal.quantiles, 10.0)
    point[ideal.start < 100 * DAY] = np.nan
    card = scorecard(Evidence(ideal, {"point": point, "absent": point * np.nan}))
    expected = 1 - stats.norm.pdf(stats.norm.ppf(LEVELS)).mean() / stats.norm.pdf(0)
    assert list(card.skill) == ["point"]
    assert card.skill["point"].value == pytest.approx(expected, abs=0.01)


def test_groups_follow_the_plants_clock_and_the_lead(ideal):
    card = scorecard(Evidence(ideal))
    assert [group.hour for group in card.by_hour] == list(range(6, 18))
    assert [group.from_hours for group in card.by_lead] == [12, 15, 18, 21]
    assert sum(group.intervals for group in card.by_lead) == card.intervals


def test_examples_run_from_the_best_day_to_the_worst(ideal):
    scored = ideal.scored()
    daily = np.bincount(scored.day, scored.loss()) / np.bincount(scored.day)
    examples = example_days(ideal)
    assert examples[0].pinball_kw == pytest.approx(daily.min())
    assert examples[-1].pinball_kw == pytest.approx(daily.max())
    assert examples[0].hours == list(range(25))
