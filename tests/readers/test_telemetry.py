"""Units, counters, steps, sums and re-sent rows."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import InvalidInputError
from app.domain.series import readings_frame
from tests.readers.files import MUNICH, at, clear_days, codes, energy_kwh, lines, read

NOON = at("2026-06-02T10:00Z")


def every(seconds, header, *columns, first=NOON):
    return lines(f"time,{header}", first + seconds * np.arange(len(columns[0])), *columns)


def spaced(minutes, **options):
    times = NOON + np.round(60 * np.array(minutes)).astype(int)
    return read(lines("time,power_kw", times, [1] * len(times)), **options)


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("power_kw", 2),
        ("Power [W]", 2000),
        ("P_AC_MW", 0.002),
        ("powerKw", 2),
        ("Power (0.1 kW)", 20),
        ("Output (kWh/h)", 2),
        ("Leistung in Watt", 2000),
        ("Yield (kWh)", 0.5),
        ("energy_wh", 500),
        ("Production / MWh", 0.0005),
    ],
)
def test_four_quarter_hours_at_two_kilowatts_are_two_kilowatt_hours(header, value):
    parsed = read(every(900, header, [value] * 4))
    assert list(parsed.frame.power_kw) == pytest.approx([2] * 4)
    assert energy_kwh(parsed) == pytest.approx(2)


def test_a_unit_is_required():
    body = every(900, "Power", [3200, 3100])
    with pytest.raises(InvalidInputError, match=r"no unit.*`unit`.*as W"):
        read(body)
    assert read(body, unit="W").frame.power_kw[0] == pytest.approx(3.2)
    with pytest.raises(InvalidInputError, match="does not suit `quantity=energy`"):
        read(body, unit="W", quantity="energy")


@pytest.mark.parametrize("values", [[3200], [1.5] * 99 + [3200], [20, 30, 40]])
def test_watts_sent_as_kilowatts_are_refused(values):
    with pytest.raises(InvalidInputError, match=r"far above.*watts.*`unit=W`"):
        read(every(60, "power_kw", values))


def test_a_wrong_nameplate_a_spike_and_standby_draw_are_kept():
    values = [6.5] * 20 + [40, -0.02]
    parsed = read(every(60, "power_kw", values))
    assert (list(parsed.frame.power_kw), codes(parsed)) == (values, {"spikes"})


def test_one_overflow_does_not_cost_a_long_file():
    parsed = read(every(1, "power_kw", [1.5] * 2000 + [4294967.295]))
    assert (len(parsed.frame), codes(parsed)) == (2000, {"spikes"})


def test_curtailment_and_capacity_come_through():
    frame = read(
        every(900, "power_kw,curtailed,capacity_kw", [1, 40], ["", "TRUE"], ["", 50])
    ).frame
    assert list(frame.curtailed) == [False, True]
    np.testing.assert_array_equal(frame.capacity_kw, [np.nan, 50])


@pytest.mark.parametrize(
    ("counter", "total"),
    [
        ([5000.0, 5000.5, 0, 5001.5], 1.5),
        ([5000.0, 5000.5, 0, 0, "n/a", 5001.5], 1.5),
        ([0, 5000.0, 5000.5, 5001.5], 1.5),
        ([5000.0, 5000.5, 5001.5, 0], 1.5),
        ([5000.0, 5000.5, 99999, 5001.5], 1.5),
        ([5000.0, 5000.5, 5000.4, 5001.5], 1.5),
        ([5000.0, 5000.5, 0.1, 0.6, 1.1], 1.5),
        ([0.2, 0.7, 0, 1.7], 1.5),
    ],
)
def test_a_counters_dropouts_leaps_and_replacement_yield_nothing(counter, total):
    parsed = read(every(900, "Meter (kWh)", counter), quantity="counter")
    assert energy_kwh(parsed) == pytest.approx(total)
    assert parsed.frame.power_kw.between(0, 4.001).all()
    assert codes(parsed) & {"counter_dropout", "counter_jump"}


def test_a_lifetime_counter_with_a_dropout_is_recognised():
    frame = read(every(900, "kWh", [5000.0, 5000.5, 0, 5001.5])).frame
    assert (list(frame.start - NOON), list(frame.power_kw)) == ([0, 900, 1800], [2, 2, 2])


def test_a_daily_counter_that_resets_late_yields_nothing():
    body = every(300, "Today (kWh)", [18.0, 18.0, 0, 0], first=at("2026-06-02T00:00+02:00"))
    assert list(read(body).frame.power_kw) == [0, 0, 0]


@pytest.mark.parametrize("minutes", [5, 60])
@pytest.mark.parametrize("kind", ["lifetime", "daily", "daily, asleep at night", "zero at night"])
def test_counters_of_each_kind_give_back_the_power(kind, minutes):
    power = clear_days("2026-06-01", 3, minutes) * np.repeat([0.05, 1, 0.5], 1440 // minutes)
    kwh = power * minutes / 60
    counter = kwh.groupby(kwh.index.date).cumsum() if "daily" in kind else 5000 + kwh.cumsum()
    awake = power.rolling(3, center=True, min_periods=1).max() > 0
    if "night" in kind:
        counter = counter[awake] if "daily" in kind else counter.where(awake, 0)
    parsed = read(lines("Time,kWh", counter.index + pd.Timedelta(minutes=minutes), counter))
    assert parsed.read_as.quantity == "counter"
    assert energy_kwh(parsed) == pytest.approx(kwh.sum())
    truth = power.set_axis(power.index.as_unit("s").asi8)
    np.testing.assert_allclose(parsed.frame.power_kw, truth[parsed.frame.start], atol=1e-6)


def test_energy_that_a_long_gap_hides_is_reported_and_not_invented():
    times = NOON + 900 * np.array([0, 1, 2, 200, 201])
    parsed = read(lines("time,Total (kWh)", times, [900, 900.5, 901, 950, 950.5]))
    assert energy_kwh(parsed) == pytest.approx(1.5)
    assert "49.000 kWh" in parsed.notices[0].message


def test_values_that_only_rise_could_be_either():
    body = every(900, "Energy (kWh)", [0.1, 0.2, 0.4, 0.7])
    with pytest.raises(InvalidInputError, match="`quantity`"):
        read(body)
    assert energy_kwh(read(body, quantity="energy")) == pytest.approx(1.4)
    assert energy_kwh(read(body, quantity="counter")) == pytest.approx(0.6)


def test_a_counter_in_the_wrong_unit_is_refused():
    with pytest.raises(InvalidInputError, match="`unit=Wh`"):
        read(every(900, "Total (kWh)", [5000000, 5000500, 5001000]))


def test_resent_rows_count_once_and_the_last_value_wins():
    body = every(900, "power_kw", [1, 2, 3])
    assert energy_kwh(read(body + body.partition("\n")[2])) == 1.5
    parsed = read(f"{body}{NOON},4\n{NOON + 900},\n")
    assert (list(parsed.frame.power_kw), "repeated_times" in codes(parsed)) == ([4, 2, 3], True)


def test_two_unnamed_series_are_not_taken_for_corrections():
    with pytest.raises(InvalidInputError, match="more than once"):
        read(every(900, "power_kw", [1] * 9) + every(900, "power_kw", [2] * 9))


@pytest.mark.parametrize("stamp", ["start", "end"])
def test_the_step_may_change_over_a_plants_life(stamp):
    lengths = np.repeat([60, 15, 10, 1], 12)
    ends = np.cumsum(lengths)
    frame = spaced(ends if stamp == "end" else ends - lengths, stamp=stamp).frame
    assert list(frame.seconds) == list(60 * lengths)
    assert frame.start[0] == NOON


@given(st.sets(st.integers(0, 199), max_size=50))
def test_lost_rows_are_gaps_and_not_longer_intervals(lost):
    kept = [5 * n for n in range(200) if n not in lost]
    assert set(spaced(kept).frame.seconds) == {300}


def test_a_logger_that_jitters_loses_no_energy_and_fills_no_gap():
    minutes = np.delete(5 * np.arange(50) + np.random.default_rng(0).uniform(0, 0.3, 50), 20)
    parsed = spaced(minutes)
    assert (parsed.read_as.step_seconds, parsed.notices) == (300, [])
    assert energy_kwh(parsed) == pytest.approx(49 / 12, rel=0.005)


def test_a_value_logged_on_change_holds_until_the_next():
    parsed = spaced([0, 0.2, 1.9, 2.35, 7.1, 7.4, 9.95, 200])
    assert list(parsed.frame.seconds[:6]) == [12, 102, 27, 285, 18, 153]
    assert (parsed.frame.seconds[6] < 300, codes(parsed)) == (True, {"irregular_times"})


def test_daily_totals_and_overlapping_steps_are_refused():
    with pytest.raises(InvalidInputError, match="hourly or finer"):
        read(every(86400, "Yield (kWh)", [20, 25, 12, 18, 9]))
    with pytest.raises(InvalidInputError, match=r"5m apart.*overlap"):
        spaced([0, 5, 10], step="15m")


def test_both_ends_give_each_intervals_length():
    body = "start,end,power_kw\n2026-06-02T10:00Z,2026-06-02T10:05Z,1\n"
    parsed = read(body + "2026-06-02T11:00Z,2026-06-02T11:30Z,2\n")
    assert (list(parsed.frame.seconds), parsed.notices) == ([300, 1800], [])


def live(minutes, stored_minutes, seconds):
    stored = readings_frame(NOON + 60 * np.array(stored_minutes, int), seconds, 1.0)
    return spaced(minutes, nearby=lambda instant: stored)


@pytest.mark.parametrize("minutes", [[15], [-5], [5], [600], [20, 500]])
def test_live_readings_take_the_stored_step_however_late(minutes):
    parsed = live(minutes, [0, 5, 10], 300)
    assert (set(parsed.frame.seconds), parsed.notices) == ({300}, [])


def test_three_even_rows_show_a_new_step_and_two_only_raise_the_question():
    assert set(live([15, 30, 45], [0, 5, 10], 300).frame.seconds) == {900}
    parsed = live([15, 30], [0, 5, 10], 300)
    assert (set(parsed.frame.seconds), codes(parsed)) == ({300}, {"step_assumed"})


def test_a_lone_reading_of_a_counter_is_not_taken_for_energy():
    for header, value in (("Today (kWh)", 0.9), ("kWh", 5000)):
        with pytest.raises(InvalidInputError, match="counter"):
            read(every(900, header, [value]), step="15m")


def test_a_first_reading_assumes_a_step_and_later_ones_correct_it():
    first = live([0], [], 0)
    assert (first.frame.seconds[0], codes(first)) == (900, {"step_assumed"})
    assert live([1], [0], 900).frame.seconds[0] == 60
    assert live([180], [0, 60, 120], 900).frame.seconds[0] == 3600
    with pytest.raises(InvalidInputError, match="`step`"):
        read(json.dumps({"time": NOON, "energy_kwh": 0.5}))


def test_inverter_columns_are_summed_when_asked():
    names = ["Inverter 1 (kW)", "Inverter 2 (W)"]
    body = every(900, ",".join(names), [0.01, 1, 2, 1], ["", 500, 250, ""])
    with pytest.raises(InvalidInputError, match=r"`column`.*Inverter 2.*sum"):
        read(body)
    for column in (names, [",".join(names)], ["inverter 1", "inverter 2"]):
        parsed = read(body, column=column)
        assert list(parsed.frame.power_kw) == [0.01, 1.5, 2.25]
        assert "incomplete_sum" in codes(parsed)


def test_sensors_that_report_at_different_moments_are_summed_on_one_grid():
    east = every(300, "entity_id,state", ["east"] * 6, [1] * 6)
    west = every(300, "entity_id,state", ["West"] * 6, [2] * 6, first=NOON + 40)
    frame = read(east + west, sensor=["east", "west"], unit="kW").frame
    assert (list(frame.start - NOON), set(frame.power_kw)) == (list(range(0, 1800, 300)), {3})


def test_devices_that_take_turns_are_several_series_but_a_replacement_is_not():
    with pytest.raises(InvalidInputError, match=r"'A', 'B'.*`sensor`"):
        read(every(150, "inverter,power_kw", "ABAB", [1, 2, 1, 2]))
    assert len(read(every(300, "inverter,power_kw", "AABB", [1, 2, 1, 2])).frame) == 4


def test_the_smallest_and_the_largest_plants():
    for capacity_kw, header, value in ((0.4, "W", 320), (50_000, "MW", 40)):
        plant = MUNICH.model_copy(update={"capacity_kw": capacity_kw})
        frame = read(every(900, f"Power ({header})", [value] * 2), plant).frame
        assert frame.power_kw[0] == pytest.approx(0.8 * capacity_kw)


def test_every_column_that_a_refusal_offers_can_be_passed():
    header = ",East,West,DC,DC\ntime,Pac (W),Pac (W),Pdc (W),Pdc (W)"
    body = lines(header, NOON + 900 * np.arange(4), *([watts] * 4 for watts in (1, 2, 3, 4)))
    with pytest.raises(InvalidInputError, match="Pass `column`") as refusal:
        read(body)
    offered = re.findall("'(.+?)'", str(refusal.value).split("one of")[1])
    energy = [energy_kwh(read(body, column=[name])) for name in offered]
    assert energy == pytest.approx([0.001, 0.002])
