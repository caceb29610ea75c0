"""Backups, which are SQLite files whichever database they come from or go to."""

import os
import tempfile
from pathlib import Path

from app.domain.errors import InvalidInputError, UnavailableError
from app.services.context import Context
from app.services.keys import ensure_admin_key
from app.store.snapshot import load_snapshot, write_snapshot


def back_up(context: Context, file: Path) -> None:
    """The file appears whole or not at all, and only its owner may read it."""
    _refuse_live_file(context, file)
    try:
        with tempfile.TemporaryDirectory(prefix=".heliodrift-", dir=file.parent) as folder:
            partial = Path(folder) / "backup.sqlite"
            partial.touch(mode=0o600)
            write_snapshot(context.database, partial)
            with partial.open("r+b") as written:
                os.fsync(written.fileno())
            partial.replace(file)
    except OSError as error:
        raise InvalidInputError(
            f"Cannot write {file}: {error.strerror}. Choose a file in a folder that exists, "
            "has room, and may be written to."
        ) from error
    except UnavailableError as error:
        raise UnavailableError(f"{file} was not written; check its disk too. {error}") from error


def restore(context: Context, file: Path) -> None:
    """Requests see all of the old data until they see all of the backup's."""
    _refuse_live_file(context, file)
    if not file.is_file():
        raise InvalidInputError(
            f"There is no file {file}. Give one that `heliodrift backup` wrote."
        )
    with tempfile.TemporaryDirectory(prefix="heliodrift-") as folder:
        load_snapshot(context.database, file, Path(folder) / "restore.sqlite")
    if context.settings.admin_key is not None:
        ensure_admin_key(context)


def _refuse_live_file(context: Context, file: Path) -> None:
    live = context.database.file
    if context.database.is_sqlite and str(file.resolve()) in {
        f"{live}{suffix}" for suffix in ("", "-wal", "-shm")
    }:
        raise InvalidInputError(f"{file} is the database itself. Name another file.")
