from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.domain.errors import InvalidInputError
from app.domain.time import (
    DAY,
    day_start,
    format_duration,
    format_instant,
    parse_duration,
    step_edges,
)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("30s", 30), ("15m", 900), ("15min", 900), ("1h30m", 5400), ("PT15M", 900), ("P1DT1H", 90000)],
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds
    assert parse_duration(format_duration(seconds)) == seconds


@pytest.mark.parametrize("text", ["", "0s", "15", "-1h", "P1M", "PT", "soon"])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(InvalidInputError, match="15m"):
        parse_duration(text)


@pytest.mark.parametrize(
    ("zone", "day", "half_hours", "first"),
    [
        ("Europe/Berlin", date(2026, 3, 29), 46, "2026-03-28T23:00:00Z"),
        ("Europe/Berlin", date(2026, 10, 25), 50, "2026-10-24T22:00:00Z"),
        ("America/Santiago", date(2026, 9, 6), 46, "2026-09-06T04:00:00Z"),
        ("Asia/Kolkata", date(2026, 3, 10), 48, "2026-03-09T18:30:00Z"),
        ("Pacific/Kiritimati", date(2026, 1, 15), 48, "2026-01-14T10:00:00Z"),
    ],
)
def test_days_are_cut_by_their_zone(zone, day, half_hours, first):
    start, end = day_start(day, zone), day_start(date.fromordinal(day.toordinal() + 1), zone)
    assert format_instant(start) == first
    assert len(step_edges(start, end, 1800, zone)) - 1 == half_hours


@given(
    st.integers(1_500_000_000, 1_900_000_000),
    st.integers(1, 3 * DAY),
    st.sampled_from([60, 420, 900, 3600, DAY]),
    st.sampled_from(["Europe/Berlin", "Asia/Kathmandu", "Australia/Lord_Howe"]),
)
def test_edges_cover_the_window_and_no_more(start, length, step, zone):
    edges = step_edges(start, start + length, step, zone)
    assert edges[0] <= start < edges[1]
    assert edges[-2] < start + length <= edges[-1]
    assert (np.diff(edges) > 0).all()
