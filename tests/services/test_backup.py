import numpy as np
import pytest
from sqlalchemy import select

from app.domain.errors import InvalidInputError
from app.domain.series import readings_frame
from app.services import jobs, keys
from app.services.backup import back_up, restore
from app.store import plants, readings, weather
from app.store.schema import metadata
from tests.databases import open_context
from tests.store.stored import add_model, add_plant, weather_rows, write


@pytest.fixture
def plant(context):
    plant = add_plant(context, name='tab\t"quote" \\N ü\n', extra_inputs=("snow",))
    rows = readings_frame(np.arange(700) * 60, 60, np.random.default_rng(0).random(700))
    write(context, readings.put, plant, rows.assign(curtailed=rows["power_kw"] > 0.5))
    write(
        context, weather.put, plant, weather_rows([0, 0], [np.nan, 5], ghi_wm2=0.1, snow=2), "nws"
    )
    add_model(context, plant)
    keys.create(context, "all", "admin")
    jobs.submit(context, "train", plant.id, {"until": 5})
    return plant


def contents(context):
    with context.database.reading() as connection:
        return {
            table.name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for table in metadata.sorted_tables
        }


def test_a_restore_brings_back_every_row_while_a_reader_reads(context, plant, tmp_path):
    before, file = contents(context), tmp_path / "a 100% ?backup"
    back_up(context, file)
    assert file.stat().st_mode & 0o077 == 0
    write(context, plants.remove, plant.id)
    later = add_plant(context, "later")

    with context.database.reading() as connection:
        assert plants.page(connection) == [later]
        restore(context, file)
        assert plants.page(connection) == [later]
    assert contents(context) == before
    assert add_plant(context, "latest").key > later.key
    assert [path.name for path in tmp_path.glob("*backup*")] == [file.name]


def test_a_backup_holds_no_upload_that_is_under_way(context, plant, tmp_path):
    before = contents(context)
    with context.database.writing() as connection:
        readings.put(connection, plant, readings_frame([-60], 60, 1.0))
        back_up(context, tmp_path / "backup")
    restore(context, tmp_path / "backup")
    assert contents(context) == before


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_backup_moves_a_house_to_postgresql(context, plant, postgres, tmp_path):
    back_up(context, tmp_path / "backup")
    with open_context(postgres.url(postgres.create_database())) as fleet:
        restore(fleet, tmp_path / "backup")
        assert contents(fleet) == contents(context)
        assert add_model(fleet, plant).id == 2
        with fleet.database.reading() as connection:
            assert len(connection.exec_driver_sql("SELECT * FROM procrastinate_jobs").all()) == 1


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_file_changes_nothing(context, plant, tmp_path):
    before, file = contents(context), tmp_path / "backup"
    back_up(context, file)
    whole = file.read_bytes()
    for content in (b"", b"time,power_kw\n", whole[: len(whole) // 2], whole[:-4096] + b"x" * 4096):
        file.write_bytes(content)
        with pytest.raises(InvalidInputError, match="Nothing was changed"):
            restore(context, file)
    with pytest.raises(InvalidInputError, match="no file"):
        restore(context, tmp_path / "absent")
    with pytest.raises(InvalidInputError, match="Cannot write"):
        back_up(context, tmp_path / "absent" / "backup")
    with pytest.raises(InvalidInputError, match="the database itself"):
        back_up(context, context.database.file)
    assert contents(context) == before
