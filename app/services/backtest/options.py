"""What a user may choose in a backtest, over HTTP and on the command line alike."""

from collections.abc import Callable
from datetime import date, time
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.domain.errors import InvalidInputError
from app.domain.time import DAY, HOUR, local_date, parse_duration
from app.services.limits import MAX_HORIZON_DAYS
from app.services.parsing import METHODS, parse_date, parse_instant, parse_method

# The energy score holds the distance of every pair of scenarios.
MAX_SCENARIOS = 1000


def parse_day(text: str, timezone: str) -> date:
    """A date, or the plant's day in which an instant lies."""
    has_time = len(text) > len("2026-06-01")
    return local_date(parse_instant(text), timezone) if has_time else parse_date(text)


def parse_days(text: str) -> int:
    days, rest = divmod(parse_duration(text), DAY)
    if rest:
        raise InvalidInputError(f"{text} is not a whole number of days. Write 1d, 7d or 14d.")
    return days


def parse_clock(text: str) -> time:
    try:
        hour, minute = text.split(":")
        return time(int(hour), int(minute))
    except (ValueError, OverflowError):
        raise InvalidInputError(f"{text!r} is not a time of day. Write it as 18:00.") from None


def parse_scored_step(text: str) -> int:
    step = parse_duration(text)
    if HOUR % step:
        raise InvalidInputError(f"A step of {text} does not divide an hour. Use 5m, 15m or 1h.")
    return step


def _checked_by(parse: Callable[[str], object]) -> AfterValidator:
    """Keeps the text, as the options are stored with their job."""

    def check(text: str) -> str:
        try:
            parse(text)
        except InvalidInputError as error:
            raise ValueError(str(error)) from None
        return text

    return AfterValidator(check)


Text = Annotated[str, Field(max_length=40)]
Day = Annotated[Text, _checked_by(lambda text: parse_day(text, "UTC"))]
Days = Annotated[Text, _checked_by(parse_days)]


class BacktestOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    method: Annotated[Text, _checked_by(parse_method)] = Field(
        "auto", json_schema_extra={"enum": [*METHODS]}
    )
    start: Day | None = Field(
        None,
        description="The first day forecast. Default: the last 40% of the history, up to a year.",
        examples=["2026-03-01"],
    )
    end: Day | None = Field(
        None, description="The day after the last. Default: where the readings end.", examples=[]
    )
    issue_time: Annotated[Text, _checked_by(parse_clock)] = Field(
        "18:00", description="When each day's forecast is made, on the plant's clock."
    )
    days_ahead: int = Field(
        1,
        ge=0,
        lt=MAX_HORIZON_DAYS,
        description="The first day of each forecast: 1 is the next day, 0 the rest of the same.",
    )
    horizon: Days = Field("1d", description="How many days each forecast covers.")
    refit: Days = Field("14d", description="Time between trainings.")
    step: Annotated[Text, _checked_by(parse_scored_step)] = Field(
        "1h", description="Length of the scored intervals: from that of the readings to `1h`."
    )
    weather: Literal["forecast", "observed"] = Field(
        "forecast", description="`observed` looks ahead at the weather, and so flatters the scores."
    )
    withhold_readings: bool = Field(
        False, description="Hide new readings until the next training, as a contest does."
    )
    scenarios: int = Field(
        100,
        ge=0,
        le=MAX_SCENARIOS,
        description="Paths a day for the scores of scenarios. 0 skips them, and the daily energy.",
    )
    baselines: bool = Field(
        True, description="Measure skill against climatology, persistence and `physical`."
    )
