"""The most work that one request may ask for. docs/access.md states these to users."""

from app.domain.errors import InvalidInputError
from app.domain.time import DAY, HOUR

MAX_HORIZON_DAYS = 14
MAX_QUANTILES = 99
MAX_INTERVALS = 50_000  # 14 days at 30 seconds fit
MAX_QUANTILE_VALUES = 1_000_000  # each is a Python object while the reply is built
MAX_PATHS = 100_000
MAX_SCENARIO_VALUES = 10_000_000  # 2,000 scenarios of two days at one minute are 5.8 million
MAX_SIMULATED_VALUES = 75_000_000  # streamed, so this bounds time and not memory
MAX_SCENARIO_HOURS = 1_250_000  # 50,000 of a day; sampling takes small steps whatever `step` is
MAX_SIMULATED_HOURS = 2_500_000
MAX_REDUCED_PATHS = 5_000  # reduction holds the distance of every pair
MAX_DENSITIES = 1_500  # a day at one minute fits
MAX_IDENTIFIED_VALUES = 2_000_000


def check_limit(asked: float, limit: int, what: str, cure: str) -> None:
    if asked > limit:
        raise InvalidInputError(
            f"This asks for {asked:,.0f} {what}; the limit is {limit:,}. {cure}"
        )


def check_horizon(start: int, end: int) -> None:
    if end <= start:
        raise InvalidInputError("`end` must be later than `start`, which defaults to `as_of`.")
    # Fourteen local days hold an hour more when the clocks go back.
    if end - start > MAX_HORIZON_DAYS * DAY + HOUR:
        raise InvalidInputError(
            f"The window spans {(end - start) / DAY:,.1f} days; the limit is {MAX_HORIZON_DAYS}. "
            "Ask for a shorter one."
        )


def check_paths(
    count: int,
    steps: int,
    seconds: int,
    most_values: int = MAX_SCENARIO_VALUES,
    most_hours: int = MAX_SCENARIO_HOURS,
) -> None:
    cure = "Lower `count`, lengthen `step` or shorten the span."
    check_limit(count * steps, most_values, "values (paths times steps)", cure)
    cure = "Lower `count` or shorten the span."
    check_limit(count * seconds / HOUR, most_hours, "hours of paths", cure)
