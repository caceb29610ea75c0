"""Instants, durations and a plant's local days. An instant is whole UTC seconds since 1970."""

import re
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from app.domain.arrays import Ints
from app.domain.errors import InvalidInputError

MINUTE = 60
HOUR = 3600
DAY = 86400

# The span in which stored times may lie.
EARLIEST = -2208988800  # 1900
LATEST = 7258118400  # 2200

_UNITS = {"d": DAY, "h": HOUR, "m": MINUTE, "s": 1}
_SHORT = re.compile(r"(?:(\d{1,9})d)?(?:(\d{1,9})h)?(?:(\d{1,9})m(?:in)?)?(?:(\d{1,9})s)?", re.A)
_ISO = re.compile(r"p(?:(\d{1,9})d)?(?:t(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9})s)?)?", re.A)


def parse_duration(text: str) -> int:
    """Seconds in `30s`, `15m`, `1h30m`, `2d` or an ISO 8601 duration such as `PT15M`."""
    spelling = text.strip().lower()
    if match := _SHORT.fullmatch(spelling) or _ISO.fullmatch(spelling):
        parts = zip(match.groups(), _UNITS.values(), strict=True)
        if seconds := sum(int(number or 0) * unit for number, unit in parts):
            return seconds
    raise InvalidInputError(f"{text!r} is not a positive duration. Write 30s, 15m, 1h or PT15M.")


def format_duration(seconds: int) -> str:
    name, unit = next((name, unit) for name, unit in _UNITS.items() if seconds % unit == 0)
    return f"{seconds // unit}{name}"


def to_datetime(instant: int) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(instant))


def format_instant(instant: int) -> str:
    return f"{np.datetime64(int(instant), 's')}Z"


def format_instants(instants: Ints) -> list[str]:
    texts = np.datetime_as_string(np.asarray(instants).astype("datetime64[s]"), timezone="UTC")
    return list(texts.tolist())


def local_date(instant: int, timezone: str) -> date:
    return to_datetime(instant).astimezone(ZoneInfo(timezone)).date()


def local_instant(day: date, clock: time, timezone: str) -> int:
    return int(datetime.combine(day, clock, ZoneInfo(timezone)).timestamp())


def day_start(day: date, timezone: str) -> int:
    """The day's first instant, also where the clocks skip midnight."""
    return local_instant(day, time(), timezone)


def wall_clock(instants: Ints, timezone: str) -> Ints:
    """Local clock readings, as seconds since 1970 on that clock."""
    utc = pd.DatetimeIndex(np.asarray(instants).astype("datetime64[s]"), tz=UTC)
    return np.asarray(utc.tz_convert(timezone).tz_localize(None).asi8)


def day_edges(start: int, end: int, timezone: str) -> Ints:
    """The midnights around the local days that `[start, end)` touches."""
    first, last = local_date(start, timezone), local_date(end - 1, timezone)
    days = (first + timedelta(days=n) for n in range((last - first).days + 2))
    return np.unique([day_start(day, timezone) for day in days])


def step_edges(start: int, end: int, step: int, timezone: str) -> Ints:
    """Edges of the intervals that cover `[start, end)`, counted from each local midnight."""
    midnights = day_edges(start, end, timezone)
    if step >= DAY:
        return midnights
    days = pairwise(midnights)
    edges = np.concatenate(
        [*(np.arange(first, last, step) for first, last in days), midnights[-1:]]
    )
    return edges[np.searchsorted(edges, start, "right") - 1 : np.searchsorted(edges, end) + 1]
