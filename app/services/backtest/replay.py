"""Issues forecasts at past instants, with the code that makes live ones."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import groupby

from app.domain.errors import MissingDataError
from app.domain.known import Known, Records
from app.domain.memory import MemoryRecords
from app.domain.time import EARLIEST, LATEST, day_start, local_instant
from app.methods import catalogue
from app.methods.base import Model, Progress
from app.methods.views import Forecast

Trainer = Callable[[str, Known, Callable[[str], Model | None], Progress], Model]


@dataclass(frozen=True)
class Issue:
    """A forecast of `[start, end)` made at `as_of`, by a model trained at `trained_at`."""

    trained_at: int
    as_of: int
    start: int
    end: int


@dataclass(frozen=True)
class Issued:
    issue: Issue
    known: Known
    forecast: Forecast


def daily_issues(
    timezone: str,
    first: date,
    last: date,
    *,
    issue_time: time = time(18),
    refit_days: int = 14,
    days_ahead: int = 1,
    horizon_days: int = 1,
) -> list[Issue]:
    """One issue for each local day from `first` to `last`. None reaches past `last`."""
    issues, trained_at = [], 0
    for n in range((last - first).days + 1):
        day = first + timedelta(days=n)
        as_of = local_instant(day - timedelta(days=days_ahead), issue_time, timezone)
        if n % refit_days == 0:
            trained_at = as_of
        start = max(day_start(day, timezone), as_of)
        end = day_start(min(day + timedelta(horizon_days), last + timedelta(1)), timezone)
        if start < end:
            issues.append(Issue(trained_at, as_of, start, end))
    return issues


@dataclass
class Replay:
    """Steps through issues in order of time, and hands each model on to the next training."""

    records: Records
    method: str = "auto"
    observed_weather: bool = False
    # As in a contest: no reading is seen until the next training.
    withhold_readings: bool = False
    train: Trainer = catalogue.train
    # Each issue that could not be made, with the reason.
    skipped: list[tuple[Issue, str]] = field(default_factory=list, init=False)

    def run(self, issues: Sequence[Issue]) -> Iterator[Issued]:
        models: dict[str, Model] = {}
        for trained_at, served in groupby(issues, lambda issue: issue.trained_at):
            records = self.records
            if self.withhold_readings:
                records = _without_later_readings(records, trained_at)
            untrained = self._refit(Known(records, trained_at, self.observed_weather), models)
            for issue in served:
                known = Known(records, issue.as_of, self.observed_weather)
                try:
                    made = catalogue.forecast(
                        self.method, known, models.get, issue.start, issue.end
                    )
                except MissingDataError as error:
                    self.skipped.append((issue, str(error) if models else untrained or str(error)))
                else:
                    yield Issued(issue, known, made)

    def _refit(self, known: Known, models: dict[str, Model]) -> str:
        """Adds a model, or says why there is none. As in service, the older one then stays."""
        if self.method == "physical":
            return ""
        try:
            model = self.train(self.method, known, models.get, lambda _: None)
        except MissingDataError as error:
            return str(error)
        models[model.method] = model
        return ""


def _without_later_readings(records: Records, until: int) -> Records:
    return MemoryRecords(
        records.plant,
        Known(records, until).readings(),
        records.weather(EARLIEST, LATEST),
        records.point_forecasts(EARLIEST, LATEST),
    )
