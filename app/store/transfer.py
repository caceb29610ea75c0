"""Copies every table from one database to another, of either kind."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import JSON, Connection, LargeBinary, Table, Text, cast, delete, select, update

from app.store import queue
from app.store.bulk import BATCH_ROWS, Batch, append_rows, is_sqlite
from app.store.jobs import UNFINISHED
from app.store.schema import backtests, jobs, metadata, models, plants

# A model or a report can be megabytes.
LARGE_ROWS_AT_ONCE = 50
_COUNTED = (plants.c.key, models.c.id, jobs.c.number)


def replace_all(source: Connection, target: Connection) -> None:
    """Make the target's rows those of the source. Both have the same revision."""
    tables = metadata.sorted_tables
    if not is_sqlite(target):
        # Writers wait, and readers go on seeing the old rows. Writers too begin with `plants`.
        names = ", ".join(table.name for table in (plants, *tables))
        target.exec_driver_sql(f"LOCK TABLE {names} IN EXCLUSIVE MODE")
    for table in reversed(tables):
        target.execute(delete(table))
    for table in tables:
        append_rows(target, table.name, table.c.keys(), _batches(source, table))
    target.execute(update(jobs).where(jobs.c.status == "running").values(status="queued"))
    if not is_sqlite(target):
        _resume_postgres(target)


def _batches(source: Connection, table: Table) -> Iterator[Batch]:
    columns: list[Any] = [cast(c, Text) if isinstance(c.type, JSON) else c for c in table.c]
    large = table is backtests or any(isinstance(c.type, LargeBinary) for c in table.c)
    query = select(*columns).execution_options(
        yield_per=LARGE_ROWS_AT_ONCE if large else BATCH_ROWS
    )
    with source.execute(query) as result:
        for rows in result.partitions():
            yield list(map(tuple, rows))


def _resume_postgres(target: Connection) -> None:
    """Move the counters past the new rows, never back, and hand waiting jobs to the workers."""
    for column in _COUNTED:
        sequence = f"pg_get_serial_sequence('{column.table.name}', '{column.name}')"
        target.exec_driver_sql(
            f"SELECT setval({sequence}, greatest(max({column.name}), nextval({sequence}))) "
            f"FROM {column.table.name}"
        )
    queue.clear(target)
    waiting = select(jobs.c.id, jobs.c.lane, jobs.c.timed).where(jobs.c.status.in_(UNFINISHED))
    for job_id, lane, timed in target.execute(waiting.order_by(jobs.c.number)).all():
        queue.defer(target, job_id, lane, timed=timed)
