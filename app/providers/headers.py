"""What a reply says about when to ask again."""

import re
from datetime import UTC
from email.utils import parsedate_to_datetime

import httpx

from app.domain.time import DAY, HOUR, MINUTE

# A wrong header must not stop the weather for good.
_LONGEST_EXPIRY = 6 * HOUR
_LONGEST_LIMIT = DAY
_UNSTATED_LIMIT = MINUTE
# Open-Meteo sends no Retry-After. Its reason names the counter, which resets on the UTC clock.
_COUNTERS = {"Minutely": MINUTE, "Hourly": HOUR, "Daily": DAY}


def expiry(headers: httpx.Headers, now: int) -> int:
    """By RFC 9111: `max-age` less the age, or else `Expires` on the sender's own clock."""
    if max_age := re.search(r"\bmax-age=(\d{1,9})", headers.get("cache-control", "")):
        lifetime = int(max_age[1]) - (_seconds(headers.get("age", "")) or 0)
    else:
        lifetime = _time_until(headers, "expires", now) or 0
    return now + min(max(lifetime, 0), _LONGEST_EXPIRY)


def end_of_limit(headers: httpx.Headers, reason: str, now: int) -> int:
    wait = _seconds(headers.get("retry-after", ""))
    if wait is None:
        wait = _time_until(headers, "retry-after", now)
    if wait is None:
        window = _COUNTERS.get(reason.partition(" ")[0])
        wait = window - now % window if window else _UNSTATED_LIMIT
    return now + min(max(wait, 1), _LONGEST_LIMIT)


def _seconds(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,12}", text) else None


def _time_until(headers: httpx.Headers, name: str, now: int) -> int | None:
    then = _date(headers.get(name, ""))
    return None if then is None else then - (_date(headers.get("date", "")) or now)


def _date(text: str) -> int | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return int((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp())
