"""Fixtures that give each test a fresh database, on SQLite and on a real PostgreSQL.

`database_url` and `context` run a test on both. Override `backend` to run it on one:
`@pytest.mark.parametrize("backend", ["sqlite"])`.
"""

import shutil

import pytest

from app.domain.settings import Settings
from app.services.context import Context
from benchmarks.postgres import running_postgres

NOW = 1_780_308_000  # 2026-06-01T10:00:00Z


class Clock:
    """Stands still until a test sets `now`."""

    def __init__(self, now=NOW):
        self.now = now

    def __call__(self):
        return self.now


def open_context(url, clock=None, **settings):
    settings = Settings(**{"database_url": url, "schedule": False, "admin_key": None} | settings)
    return Context.open(settings, clock) if clock else Context.open(settings)


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def postgres_template(postgres):
    name = postgres.create_database()
    with open_context(postgres.url(name)):
        return name


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    file = tmp_path_factory.mktemp("template") / "heliodrift.sqlite"
    with open_context(f"sqlite:///{file}"):
        return file


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request):
    return request.param


@pytest.fixture
def empty_database_url(backend, request, tmp_path):
    """A database with no tables."""
    if backend == "sqlite":
        return f"sqlite:///{tmp_path / 'empty.sqlite'}"
    postgres = request.getfixturevalue("postgres")
    return postgres.url(postgres.create_database())


@pytest.fixture
def database_url(backend, request, tmp_path):
    """A database with tables and no rows."""
    if backend == "sqlite":
        file = tmp_path / "heliodrift.sqlite"
        shutil.copy(request.getfixturevalue("sqlite_template"), file)
        yield f"sqlite:///{file}"
        return
    postgres = request.getfixturevalue("postgres")
    name = postgres.create_database(request.getfixturevalue("postgres_template"))
    yield postgres.url(name)
    postgres.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def context(database_url, clock):
    with open_context(database_url, clock) as opened:
        yield opened
