"""The service function behind each kind of job."""

from collections.abc import Mapping

# Each takes `(context, plant_id, arguments, progress)` and returns the job's result, a dict. It may
# run twice if a process dies. They are named, not imported, so that only a process that runs one
# pays for its libraries.
Handlers = Mapping[str, str]

HANDLERS: Handlers = {
    "train": "app.services.train:train_job",
    "backtest": "app.services.backtest.stored:backtest_job",
    "nowcast_backtest": "app.services.nowcast.backtest:backtest_job",
    "issue": "app.services.skill:issue_job",
    "fetch_weather": "app.services.weather.fetch:fetch_job",
    "backfill_weather": "app.services.weather.backfill:backfill_job",
    "retention": "app.services.retention:retention_job",
}
