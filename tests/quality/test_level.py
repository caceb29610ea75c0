import numpy as np
import pytest

from app.domain.series import WEATHER, empty_frame
from app.domain.time import DAY
from tests.quality.plants import at, kinds, sound_plant


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("factor", [0.1, 0.5, 0.65, 2.0, 4.0])
def test_a_change_is_followed_within_ten_days(factor, seed):
    case = sound_plant(days=50, seed=seed)
    case.scale("2026-06-10", "2027-01-01", factor)
    assessment = case.assess()
    (change,) = [each for each in assessment.findings if each.kind == "level_change"]
    assert abs(change.start - at("2026-06-10")) <= 2 * DAY
    assert assessment.gain[0] == pytest.approx(factor, rel=0.1)
    assert assessment.gain[-1] == 1
    assert assessment.usable.mean() > 0.99


@pytest.mark.parametrize("factor", [0.5, 2.0])
def test_a_change_is_found_without_weather(factor):
    case = sound_plant(days=60)
    case.weather = empty_frame(WEATHER)
    case.scale("2026-06-10", "2027-01-01", factor)
    assert case.assess().gain[0] == pytest.approx(factor, rel=0.1)


def test_a_repair_restores_the_old_hours_exactly():
    case = sound_plant(days=120)
    case.scale("2026-06-10", "2026-07-20", 0.5)
    assessment = case.assess()
    assert kinds(assessment) == ["level_change", "level_change"]
    assert assessment.gain[0] == pytest.approx(1)
    assert assessment.gain[60 * 24] == pytest.approx(2, rel=0.1)


def test_a_dull_fortnight_is_no_change():
    case = sound_plant(days=54)
    case.scale("2026-06-10", "2027-01-01", 0.4)
    case.weather.loc[case.weather["start"] >= at("2026-06-10"), "ghi_wm2"] *= 0.4
    assert (case.assess().gain == 1).all()


def test_a_stated_capacity_counts_from_its_first_hour():
    case = sound_plant(days=41)
    case.scale("2026-06-10", "2027-01-01", 1.2)
    case.readings["capacity_kw"] = np.where(case.during("2026-06-10"), 8.4, 7.0)
    assessment = case.assess()
    np.testing.assert_allclose(assessment.gain, [1.2] * 40 * 24 + [1.0] * 24)
    (change,) = assessment.findings
    assert change.start == at("2026-06-10")
