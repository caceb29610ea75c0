"""Reads the times and quantile levels that users type, over HTTP or on the command line."""

import math
import re
from datetime import date, datetime

from app.domain.errors import InvalidInputError
from app.domain.time import DAY, EARLIEST, LATEST, parse_duration, to_datetime
from app.methods.catalogue import METHOD_NAMES
from app.services.limits import MAX_QUANTILES

METHODS = ("auto", *METHOD_NAMES)
# Ids of plants and portfolios are safe in a URL, a file name and a shell command.
ID_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"

# An unescaped plus sign in a query string arrives as a space.
_LOST_PLUS = re.compile(r"(?<=:\d\d)(\.\d+)? (?=\d\d(?::?\d\d)?$)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.A)


def parse_instant(text: str) -> int:
    try:
        moment = datetime.fromisoformat(_LOST_PLUS.sub("+", text.strip().upper()))
    except ValueError:
        raise InvalidInputError(
            f"{text[:40]!r} is not a time. Write it as 2026-06-01T10:00:00Z."
        ) from None
    if moment.tzinfo is None:
        raise InvalidInputError(
            f"{text[:40]!r} has no time zone. Write {moment.isoformat()}Z for UTC, "
            "or end it with an offset such as +02:00."
        )
    instant = math.floor(moment.timestamp())
    if not EARLIEST <= instant <= LATEST:
        raise _out_of_range(text)
    return instant


def parse_date(text: str) -> date:
    try:
        day = date.fromisoformat(text if _DATE.fullmatch(text) else "")
    except ValueError:
        raise InvalidInputError(f"{text[:40]!r} is not a date. Write it as 2026-06-01.") from None
    if not to_datetime(EARLIEST).date() <= day < to_datetime(LATEST).date():
        raise _out_of_range(text)
    return day


def parse_step(text: str) -> int:
    step = parse_duration(text[:40])
    if step > DAY:
        raise InvalidInputError(f"A step of {text} is longer than a day. Use 1d or less.")
    return step


def parse_method(text: str) -> str:
    if text not in METHODS:
        raise InvalidInputError(f"{text[:40]!r} is not a method. Use one of {', '.join(METHODS)}.")
    return text


def parse_quantiles(text: str) -> tuple[float, ...]:
    """Rising levels, each once."""
    try:
        levels = sorted({float(part) for part in text.split(",")})
    except ValueError:
        levels = []
    if not levels or not all(0 < level < 1 for level in levels):
        raise InvalidInputError(
            "Quantiles are numbers above 0 and below 1, with commas between. Write 0.1,0.5,0.9."
        )
    if len(levels) > MAX_QUANTILES:
        raise InvalidInputError(
            f"{len(levels)} quantiles are over the limit. Ask for {MAX_QUANTILES} or fewer."
        )
    return tuple(levels)


def _out_of_range(text: str) -> InvalidInputError:
    return InvalidInputError(f"{text[:40]!r} is out of range. Use a year from 1900 to 2199.")
