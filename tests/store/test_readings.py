import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from app.domain.hours import summarise_hours
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR
from app.store import readings
from tests.store.stored import add_plant, everything, query, write


@pytest.fixture
def plant(context):
    return add_plant(context)


def put(context, plant, start, seconds, power):
    write(context, readings.put, plant, readings_frame(np.atleast_1d(start), seconds, power))


def stored(context, plant):
    rows = everything(context, readings.read, plant)
    assert_frame_equal(everything(context, readings.read_hours, plant), summarise_hours(rows))
    return rows[["start", "seconds", "power_kw"]].to_numpy().tolist()


def test_a_long_series_comes_back_exactly(context, plant, monkeypatch):
    monkeypatch.setattr(readings, "PIECE_ROWS", 700)
    rng = np.random.default_rng(0)
    rows = readings_frame(np.arange(-1050, 1050) * 60, 60, rng.normal(3, 2, 2100))
    rows.loc[5:9, ["curtailed", "capacity_kw"]] = [True, 4.5]
    write(context, readings.put, plant, rows.sample(frac=1, random_state=0))

    assert_frame_equal(everything(context, readings.read, plant), rows, check_exact=True)
    assert len(stored(context, plant)) == 2100
    for limit in (0, 700, 701):
        assert len(query(context, readings.read, plant, -DAY, DAY, limit)) == limit


def test_a_resent_value_overwrites_and_the_last_of_two_wins(context, plant):
    put(context, plant, [0, 900], 900, [1.0, 2.0])
    put(context, plant, [900, 900], 900, [3.0, 4.0])
    assert stored(context, plant) == [[0, 900, 1], [900, 900, 4]]


def test_a_coarser_step_replaces_the_readings_inside_it(context, plant):
    put(context, plant, np.arange(9) * 900, 900, 1.0)
    put(context, plant, 0, 2 * HOUR, 5.0)
    assert stored(context, plant) == [[0, 7200, 5], [7200, 900, 1]]


def test_a_finer_step_cuts_short_the_reading_that_it_starts_in(context, plant):
    put(context, plant, [0, 2 * HOUR], 2 * HOUR, 5.0)
    put(context, plant, [5400, 6300, 7200], 900, 1.0)
    assert stored(context, plant) == [[0, 5400, 5], [5400, 900, 1], [6300, 900, 1], [7200, 900, 1]]


def test_a_loggers_jitter_costs_no_reading(context, plant):
    for start in (0, 121, 59, 180):
        put(context, plant, start, 60, 1.0)
    assert [row[:2] for row in stored(context, plant)] == [[0, 60], [59, 60], [121, 60], [180, 60]]


def test_readings_in_the_gaps_of_an_upload_stay(context, plant):
    put(context, plant, [900, 5 * DAY], 900, 1.0)
    put(context, plant, [0, 1800, 10 * DAY], 900, 2.0)
    assert [row[2] for row in stored(context, plant)] == [2, 1, 2, 1, 2]


def test_hours_follow_any_mix_of_uploads_and_deletions(context, plant):
    rng = np.random.default_rng(1)
    for _ in range(30):
        step = int(rng.choice([60, 300, 900, HOUR, 3 * HOUR]))
        starts = step * np.unique(rng.integers(0, 12 * HOUR // step, rng.integers(1, 30)))
        power = rng.random(len(starts))
        put(context, plant, starts, step, power)
        rows = np.array(stored(context, plant))
        assert (rows[1:, 0] >= rows[:-1, 0] + rows[:-1, 1]).all()
        assert rows[np.isin(rows[:, 0], starts), 2].tolist() == power.tolist()

        start = int(rng.integers(0, 12 * HOUR))
        inside = (rows[:, 0] >= start) & (rows[:, 0] < start + 2000)
        assert write(context, readings.remove, plant, start, start + 2000) == inside.sum()
        assert stored(context, plant) == rows[~inside].tolist()


def test_a_failed_upload_leaves_nothing(context, plant):
    with pytest.raises(ZeroDivisionError), context.database.writing() as connection:
        readings.put(connection, plant, readings_frame(np.arange(600) * 60, 60, 1.0))
        raise ZeroDivisionError
    assert stored(context, plant) == []


def test_ends_and_neighbours(context, plant):
    assert query(context, readings.last_end, plant) is None
    put(context, plant, np.arange(12) * DAY, 900, 1.0)
    assert query(context, readings.first_start, plant) == 0
    assert query(context, readings.last_end, plant) == 11 * DAY + 900
    assert query(context, readings.last_end, plant, 3 * DAY + 899) == 2 * DAY + 900
    nearby = query(context, readings.nearby, plant, 6 * DAY)
    assert (nearby["start"] // DAY).tolist() == [2, 3, 4, 5, 6, 7, 8, 9]
