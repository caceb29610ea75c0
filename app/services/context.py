"""What every use case is given."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

from app.domain.settings import Settings
from app.store.database import Database
from app.store.migrate import migrate


@dataclass(frozen=True, eq=False)
class Context:
    settings: Settings
    database: Database
    clock: Callable[[], float] = time.time
    # Wakes this process's job runner, which would otherwise find the job at its next look.
    job_submitted: threading.Condition = field(default_factory=threading.Condition)

    @classmethod
    def open(cls, settings: Settings, clock: Callable[[], float] = time.time) -> Self:
        """Connect to the database, and create or migrate its tables."""
        database = Database(settings.database_url)
        try:
            migrate(database)
        except BaseException:
            database.close()
            raise
        return cls(settings, database, clock)

    def now(self) -> int:
        return int(self.clock())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()
