"""Brings a database's tables up to date, in one transaction and one process at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text

from app.domain.errors import InvalidInputError
from app.store.database import Database

# The newest revision in `migrations/`. Knowing it spares most starts the import of Alembic.
HEAD = "0002"
# Any number will do for an advisory lock; this one is "helio" in ASCII.
MIGRATION_LOCK = 0x68656C696F


def migrate(database: Database) -> None:
    with database.reading() as connection:
        if revision(connection) == HEAD:
            return
    with migration(database) as connection:
        _upgrade(connection)


@contextmanager
def migration(database: Database) -> Iterator[Connection]:
    """A transaction in which to change tables. Other processes wait for it to end."""
    with database.outages_explained(), database.engine.connect() as connection:
        # Its pragmas must not go back into the pool.
        connection.detach()
        if database.is_sqlite:
            # Rebuilding a table drops it, which would cascade to the rows that refer to it.
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        yield connection
        if database.is_sqlite and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
            raise RuntimeError("a migration left rows that refer to nothing; it was rolled back")
        connection.commit()


def revision(connection: Connection) -> str | None:
    if not inspect(connection).has_table("alembic_version"):
        return None
    current: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    return current


def scripts_folder() -> Path:
    """A wheel holds the migrations inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "migrations"
    return inside if inside.is_dir() else package.parent / "migrations"


def _upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    current = revision(connection)
    if current is not None and current > HEAD:
        raise InvalidInputError(
            f"The database (revision {current}) was not written by this or an older Heliodrift. "
            "Upgrade Heliodrift, or point HELIODRIFT_DATABASE_URL at another database."
        )
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts_folder()).replace("%", "%%"))
    command.upgrade(config, HEAD)


def is_ours(name: str | None, kind: str, _: object) -> bool:
    """Tells Alembic's comparison which tables `app.store.schema` describes."""
    return not (kind == "table" and (name or "").startswith("procrastinate_"))
