"""The faults that the data sets' notes name, and few others."""

import pytest

from app.domain.known import Known
from app.domain.time import DAY, LATEST
from app.quality.review import review
from benchmarks.datasets import GEFCOM, OBSERVED, PVOD, load_plant
from tests.quality.plants import at

pytestmark = pytest.mark.usefixtures("data")


def reviewed(name, as_of=LATEST):
    known = Known(load_plant(name), as_of)
    hours = known.hours()
    return hours, review(known.plant, hours, known.day_ahead_weather(), hours["last_end"].max())


def found(assessment, kind):
    return [finding for finding in assessment.findings if finding.kind == kind]


@pytest.mark.parametrize("name", PVOD + GEFCOM + OBSERVED)
def test_few_hours_are_left_out(name):
    _, assessment = reviewed(name)
    assert assessment.usable.mean() > (0.96 if name == "leoben" else 0.985)
    assert not found(assessment, "clock_shift")
    if name not in {"leoben", "bangkok"}:
        assert assessment.gain[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("name", "day", "factor"), [("bangkok", "2023-08-02", 0.5), ("leoben", "2022-08-18", 1.9)]
)
@pytest.mark.parametrize("days_after", [7, 500])
def test_the_lasting_changes_are_found_within_a_week(name, day, factor, days_after):
    _, assessment = reviewed(name, at(day) + days_after * DAY)
    (change,) = found(assessment, "level_change")
    assert abs(change.start - at(day)) <= DAY
    assert assessment.gain[0] == pytest.approx(factor, rel=0.15)


def test_leobens_three_weeks_of_zeros_are_an_outage():
    hours, assessment = reviewed("leoben")
    assert not assessment.usable[
        hours["start"].between(at("2023-11-26"), at("2023-12-14"))
        & (hours["start"] % DAY).between(8 * 3600, 13 * 3600)
    ].any()
    assert any(each.start < at("2023-12-05") < each.end for each in found(assessment, "outage"))


@pytest.mark.filterwarnings("ignore:.bool. is not supported")
def test_pvod_01s_frozen_hours_hold_what_pvanalytics_finds_in_its_readings():
    from pvanalytics.quality.gaps import stale_values_diff

    readings = load_plant("pvod_01").all_readings
    stale = stale_values_diff(readings["power_kw"], window=12, rtol=0, mark="all")
    stuck = readings["start"][stale & readings["power_kw"].between(400, 18_000)]
    hours, assessment = reviewed("pvod_01")
    assert len(stuck) > 96
    assert stuck.floordiv(3600).mul(3600).isin(hours["start"][~assessment.usable]).mean() > 0.97


def test_pvod_01s_freeze_and_pvod_04s_nameplate():
    freeze = found(reviewed("pvod_01")[1], "frozen")[0]
    assert freeze.start // DAY == at("2018-12-08") // DAY
    assert freeze.excluded_hours >= 24
    (nameplate,) = found(reviewed("pvod_04")[1], "nameplate")
    assert "above the nameplate of 20000 kW" in nameplate.message
