"""Log lines for people or for machines, each with the id of the request behind it."""

import json
import logging
import re
from contextvars import ContextVar
from datetime import UTC, datetime

from app.domain.settings import Settings
from app.services.keys import SECRET_PREFIX

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Queries and headers are never logged. This catches a key that turns up anywhere else.
_SECRETS = rf"{SECRET_PREFIX}[0-9a-f]{{16,}}|(?<=api_key=)[^&\s\"']+|(?<=apikey=)[^&\s\"']+"
# A shorter admin key would blank out ordinary words.
_SHORTEST_MASKED = 8
# At the level `info` these log every URL that is fetched and every tick of the schedule.
_TALKATIVE = ("httpx", "httpcore", "apscheduler", "alembic", "procrastinate", "matplotlib")


class LogFormatter(logging.Formatter):
    """A record's `extra={"fields": {...}}` become keys of the JSON line."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._as_json = settings.log_format == "json"
        admin_key = settings.admin_key.get_secret_value() if settings.admin_key else ""
        own = f"|{re.escape(admin_key)}" if len(admin_key) >= _SHORTEST_MASKED else ""
        self._secrets = re.compile(_SECRETS + own)

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        entry = {
            "time": moment.replace("+00:00", "Z"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": request_id.get(),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        if self._as_json:
            entry |= getattr(record, "fields", {})
            given = {
                name: self._masked(value) for name, value in entry.items() if value is not None
            }
            return json.dumps(given, default=str)
        line = f"{entry['time']} {record.levelname:<7} {entry['message']}"
        line += f" [{entry['request_id']}]" if entry["request_id"] else ""
        line += f"\n{entry['exception']}" if entry["exception"] else ""
        return str(self._masked(line))

    def _masked(self, value: object) -> object:
        return self._secrets.sub("***", value) if isinstance(value, str) else value


def configure_logs(settings: Settings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(LogFormatter(settings))
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.WARNING)
