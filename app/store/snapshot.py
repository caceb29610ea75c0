"""A whole database as one SQLite file."""

import sqlite3
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL

from app.domain.errors import InvalidInputError
from app.store.database import Database
from app.store.migrate import migrate
from app.store.transfer import replace_all


def write_snapshot(database: Database, file: Path) -> None:
    """Write the database, as it is at one instant, to an empty file. It holds up no writer."""
    if database.is_sqlite:
        with database.outages_explained(), database.engine.connect() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(file),))
        return
    with closing(_open(file)) as copy:
        with database.reading() as source, copy.writing() as target:
            replace_all(source, target)
        with copy.engine.connect() as connection:
            # One file, which can be read where nothing may be written.
            connection.exec_driver_sql("PRAGMA journal_mode = DELETE")


def load_snapshot(database: Database, file: Path, scratch: Path) -> None:
    """Replace all that the database holds, in one transaction. The file is only read."""
    _copy_checked(file, scratch)
    with closing(_open(scratch)) as copy, copy.reading() as source, database.writing() as target:
        replace_all(source, target)


def _open(file: Path) -> Database:
    database = Database(URL.create("sqlite", database=str(file)))
    migrate(database)
    return database


def _copy_checked(file: Path, scratch: Path) -> None:
    """An older release's backup has to be migrated, which is done to a copy."""
    try:
        with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as source:
            source.execute("SELECT * FROM alembic_version, plants, hours LIMIT 1")
            (verdict,) = source.execute("PRAGMA integrity_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError("it is damaged")
            with closing(sqlite3.connect(scratch)) as copy:
                source.backup(copy)
    except sqlite3.DatabaseError as error:
        raise InvalidInputError(
            f"{file} cannot be restored ({error}). Nothing was changed. Give a whole file that "
            f"`heliodrift backup` wrote, and leave room for a copy of it in {scratch.parents[1]}."
        ) from error
