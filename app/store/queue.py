"""procrastinate's queue on PostgreSQL. It delivers ids; what users see is in `app.store.jobs`."""

from sqlalchemy import Connection

RUN_JOB = "run_job"


def defer(connection: Connection, job_id: str, lane: str, *, timed: bool) -> None:
    """Hand a job to the workers, in the transaction that stores it. Requested ones go first."""
    from procrastinate import SyncPsycopgConnector
    from procrastinate.manager import JobManager
    from procrastinate.tasks import configure_task

    configure_task(
        name=RUN_JOB,
        job_manager=JobManager(SyncPsycopgConnector()),
        connection=connection.connection.driver_connection,
        queue=lane,
        priority=0 if timed else 1,
    ).defer(job_id=job_id)


def clear(connection: Connection) -> None:
    """Withdraw every job that no worker has taken yet."""
    connection.exec_driver_sql("DELETE FROM procrastinate_jobs WHERE status = 'todo'")
