"""Connections and transactions, alike on SQLite and PostgreSQL."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from app.domain.errors import InvalidInputError, UnavailableError

logger = logging.getLogger(__name__)

# Long enough to queue behind the largest upload that the limits allow.
WRITE_WAIT_SECONDS = 60
CONNECT_WAIT_SECONDS = 5
POOL_WAIT_SECONDS = 20
# SQLite trims its write-ahead log to this size after a large upload.
LOG_LIMIT_BYTES = 64 * 2**20

_BUSY = "The database is busy. Nothing was stored; try again in a moment."
_FULL = "The database's disk is full or failing. Nothing was stored; free some space and try again."
_DOWN = "The database cannot be reached. Check that it is running, and try again in a moment."
_UNUSABLE = "The database file cannot be used. Check its path and permissions, or restore a backup."
_SQLITE_OUTAGES = {
    sqlite3.SQLITE_BUSY: _BUSY,
    sqlite3.SQLITE_LOCKED: _BUSY,
    sqlite3.SQLITE_PROTOCOL: _BUSY,
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_IOERR: _FULL,
    sqlite3.SQLITE_CANTOPEN: _UNUSABLE,
    sqlite3.SQLITE_READONLY: _UNUSABLE,
    sqlite3.SQLITE_NOTADB: _UNUSABLE,
    sqlite3.SQLITE_CORRUPT: _UNUSABLE,
}
# By the start of the SQLSTATE: disk full, I/O error, deadlock, lock not available.
_POSTGRES_OUTAGES = {"53100": _FULL, "58": _FULL, "40": _BUSY, "55P03": _BUSY}


class Database:
    """One database. Store functions take the connection of `reading()` or `writing()`."""

    def __init__(self, url: str | URL) -> None:
        try:
            self.url = make_url(url)
        except (exc.ArgumentError, ValueError):
            raise InvalidInputError("HELIODRIFT_DATABASE_URL is not a valid URL.") from None
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgres_engine(self.url)
        self._write_turn = threading.Lock()

    @property
    def file(self) -> Path:
        """Where a SQLite database lies."""
        return Path(self.engine.url.database or "")

    @property
    def conninfo(self) -> str:
        """A PostgreSQL database's address, password included, as libpq takes it."""
        return self.url.set(drivername="postgresql").render_as_string(hide_password=False)

    @property
    def connect_options(self) -> dict[str, str | int]:
        return _postgres_options(self.url)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A snapshot: every query in it sees the data as the first one did."""
        with self.outages_explained(), self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(
                    isolation_level="REPEATABLE READ", postgresql_readonly=True
                )
            yield connection
            # A rollback would make psycopg forget its prepared statements.
            connection.commit()

    @contextmanager
    def glancing(self) -> Iterator[Connection]:
        """For one query, which is a snapshot by itself: it saves two trips to the database."""
        with self.outages_explained(), self.engine.connect() as connection:
            if not self.is_sqlite:
                connection.execution_options(isolation_level="AUTOCOMMIT")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """All or nothing. SQLite has one writer, so keep it short and never nest it."""
        with self.outages_explained(), self._turn(), self.engine.begin() as connection:
            if self.is_sqlite:
                # A plain BEGIN fails at once if it reads, and then writes after another's commit.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WRITE_WAIT_SECONDS}s'")
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def outages_explained(self) -> Iterator[None]:
        """Turn the failures that are the database's, not the program's, into a user's errors."""
        driver = self.engine.dialect.loaded_dbapi
        try:
            yield
        except exc.TimeoutError as error:
            raise UnavailableError(_BUSY) from error
        except (exc.DBAPIError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            if isinstance(cause, driver.DataError) and "NUL" in str(cause):
                raise InvalidInputError("Text cannot hold a NUL character; remove it.") from error
            message = _sqlite_outage(cause) if self.is_sqlite else _postgres_outage(cause, driver)
            if message is None:
                raise
            logger.warning("database unavailable: %s", " ".join(str(cause).split()))
            raise UnavailableError(message) from error

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """SQLite's own waiting polls, and can starve a thread. A lock serves them in turn."""
        if not self.is_sqlite:
            yield
            return
        if not self._write_turn.acquire(timeout=WRITE_WAIT_SECONDS):
            raise UnavailableError(_BUSY)
        try:
            yield
        finally:
            self._write_turn.release()


def _sqlite_outage(error: BaseException) -> str | None:
    return _SQLITE_OUTAGES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)


def _postgres_outage(error: BaseException, driver: Any) -> str | None:
    state = getattr(error, "sqlstate", None) or ""
    for prefix, message in _POSTGRES_OUTAGES.items():
        if state.startswith(prefix):
            return message
    return _DOWN if isinstance(error, driver.OperationalError | driver.InterfaceError) else None


def to_json(value: object) -> str:
    """JSON that PostgreSQL accepts: NaN becomes null, and numpy's values become plain ones."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS).decode()


def _sqlite_engine(url: URL) -> Engine:
    file = Path(url.database or "").expanduser().resolve()
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        # Readings tell when a house is empty. SQLite gives its other files the same mode.
        with suppress(FileExistsError):
            file.touch(mode=0o600, exist_ok=False)
    except OSError as error:
        raise UnavailableError(
            f"Cannot make the database {file}: {error.strerror}. "
            "Point HELIODRIFT_DATABASE_URL at a place that you may write to."
        ) from error
    engine = create_engine(
        url.set(database=str(file)),
        # With no isolation level the driver begins no transaction, and leaves that to us.
        connect_args={"isolation_level": None, "timeout": WRITE_WAIT_SECONDS},
        pool_size=8,
        max_overflow=-1,
        pool_use_lifo=True,
        json_serializer=to_json,
        json_deserializer=orjson.loads,
        hide_parameters=True,
    )
    event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: sqlite3.Connection, _: object) -> None:
    _enter_wal_mode(connection)
    # FULL syncs every commit, so an acknowledged upload outlives a power cut too.
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA journal_size_limit = {LOG_LIMIT_BYTES}")


def _enter_wal_mode(connection: sqlite3.Connection) -> None:
    """The switch ignores the busy timeout when several processes open a new file at once."""
    deadline = time.monotonic() + CONNECT_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if _sqlite_outage(error) != _BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _postgres_options(url: URL) -> dict[str, str | int]:
    """Keep-alives notice a vanished host within a minute. The URL's own options win."""
    options: dict[str, str | int] = {
        "application_name": "heliodrift",
        "connect_timeout": CONNECT_WAIT_SECONDS,
        "keepalives_idle": 20,
        "keepalives_interval": 10,
        "keepalives_count": 3,
    }
    return {name: value for name, value in options.items() if name not in url.query}


def _postgres_engine(url: URL) -> Engine:
    return create_engine(
        url,
        connect_args=_postgres_options(url),
        pool_size=10,
        max_overflow=10,
        pool_timeout=POOL_WAIT_SECONDS,
        pool_pre_ping=True,
        pool_use_lifo=True,
        json_serializer=to_json,
        json_deserializer=orjson.loads,
        hide_parameters=True,
    )
