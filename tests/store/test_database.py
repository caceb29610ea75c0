from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import event, exc, inspect, text

from app.domain.errors import InvalidInputError, UnavailableError
from app.domain.series import readings_frame
from app.domain.settings import load_settings
from app.store import migrate, plants, readings
from app.store.database import Database
from app.store.schema import metadata
from tests.databases import open_context
from tests.store.stored import add_plant, everything, query, write

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def test_migrations_build_the_schema(context):
    assert ScriptDirectory(migrate.scripts_folder()).get_heads() == [migrate.HEAD]
    with context.database.reading() as connection:
        built = MigrationContext.configure(connection, opts={"include_name": migrate.is_ours})
        assert compare_metadata(built, metadata) == []
        for table in metadata.sorted_tables:
            key = inspect(connection).get_pk_constraint(table.name)
            assert key["constrained_columns"] == table.primary_key.columns.keys()


def test_several_may_migrate_at_once(empty_database_url):
    def start(number):
        with open_context(empty_database_url) as context:
            return add_plant(context, str(number)).key

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(start, range(4))) == [1, 2, 3, 4]


def test_a_migration_that_breaks_off_leaves_no_table(empty_database_url):
    database = Database(empty_database_url)

    @event.listens_for(database.engine, "before_cursor_execute")
    def break_off(connection, cursor, statement, *_):
        if "CREATE TABLE readings" in statement:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        migrate.migrate(database)
    assert inspect(database.engine).get_table_names() == []
    database.close()


def test_a_newer_releases_database_is_left_alone(context, database_url):
    with context.database.writing() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(InvalidInputError, match="Upgrade Heliodrift"):
        open_context(database_url)


def test_a_reader_keeps_its_snapshot(context):
    plant = add_plant(context)
    with context.database.reading() as connection:
        assert plants.get(connection, plant.id) == plant
        write(context, readings.put, plant, readings_frame([0], 60, 1.0))
        assert readings.read(connection, plant, 0, 60).empty
    assert len(everything(context, readings.read, plant)) == 1


def test_a_glance_leaves_the_next_write_a_transaction(context):
    plant = add_plant(context)
    with context.database.glancing() as connection:
        assert plants.get(connection, plant.id) == plant
    with pytest.raises(ZeroDivisionError), context.database.writing() as connection:
        plants.remove(connection, plant.id)
        raise ZeroDivisionError
    assert query(context, plants.page) == [plant]


def test_a_fault_in_the_program_is_not_called_an_outage(context):
    with pytest.raises(exc.DBAPIError), context.database.reading() as connection:
        connection.execute(text("SELECT * FROM nowhere"))


@pytest.mark.parametrize("backend", ["postgresql"])
def test_a_lost_connection_is_an_outage_that_passes(context):
    plant = add_plant(context)
    with pytest.raises(UnavailableError), context.database.writing() as connection:
        connection.execute(text("SELECT pg_terminate_backend(pg_backend_pid())"))
    assert query(context, plants.get, plant.id) == plant
    with pytest.raises(InvalidInputError, match="NUL"):
        query(context, plants.get, "a\0")


@on_sqlite
def test_a_full_database_is_an_outage_and_stores_nothing(context):
    plant = add_plant(context)
    with pytest.raises(UnavailableError, match="full"), context.database.writing() as connection:
        connection.exec_driver_sql("PRAGMA max_page_count = 1")
        readings.put(connection, plant, readings_frame(np.arange(5000) * 60, 60, 1.5))
    assert everything(context, readings.read, plant).empty


def test_a_file_that_is_no_database_is_named_as_such(tmp_path):
    (tmp_path / "notes").write_text("not a database\n" * 100)
    with pytest.raises(UnavailableError, match="cannot be used"):
        open_context(f"sqlite:///{tmp_path / 'notes'}")


@pytest.mark.parametrize("scheme", ["postgres", "postgresql", "postgresql+psycopg"])
def test_every_spelling_of_postgresql_is_taken(monkeypatch, scheme):
    monkeypatch.setenv("HELIODRIFT_DATABASE_URL", f"{scheme}://u:p@h/d")
    monkeypatch.setenv("HELIODRIFT_SCHEDULE", "off")
    settings = load_settings()
    assert (settings.database_url, settings.schedule) == ("postgresql+psycopg://u:p@h/d", False)


@pytest.mark.parametrize("url", ["mysql://u:secret@h/d", "sqlite://", "secret.sqlite"])
def test_a_bad_setting_is_named_but_not_shown(monkeypatch, url):
    monkeypatch.setenv("HELIODRIFT_DATABASE_URL", url)
    with pytest.raises(InvalidInputError, match="HELIODRIFT_DATABASE_URL: write") as raised:
        load_settings()
    assert "secret" not in str(raised.value)


@on_sqlite
def test_only_its_owner_may_read_a_new_database(context):
    assert context.database.file.stat().st_mode & 0o077 == 0
