from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from app.domain.errors import NotFoundError
from app.domain.plant import Plant
from app.domain.series import readings_frame
from app.methods.base import Model
from app.store import models, plants, readings, weather
from tests.store.stored import (
    ROOF,
    add_model,
    add_plant,
    current,
    everything,
    query,
    weather_rows,
    write,
)

ONE_READING = readings_frame([0], 60, 1.0)


def test_every_change_gives_a_new_version(context):
    plant = add_plant(context)
    changes = [
        lambda: write(context, readings.put, plant, ONE_READING),
        lambda: write(context, readings.remove, plant, 0, 1),
        lambda: write(context, weather.put, plant, weather_rows(0, 0, ghi_wm2=1)),
        lambda: write(context, weather.remove, plant, 0, 1),
        lambda: add_model(context, plant),
        lambda: add_plant(context, tilt=30),
        lambda: (write(context, plants.remove, plant.id), add_plant(context)),
    ]
    versions = {plant.version}
    for change in changes:
        change()
        versions.add(current(context, plant).version)
    assert len(versions) == len(changes) + 1
    assert current(context, plant) == add_plant(context)


def test_work_on_a_deleted_plant_does_not_reach_its_namesake(context):
    old = add_plant(context)
    write(context, readings.put, old, ONE_READING)
    write(context, plants.remove, old.id)
    new = add_plant(context)
    with pytest.raises(NotFoundError):
        write(context, models.save, old, Model("jacobi", 0, {}), 0)
    assert everything(context, readings.read, old).empty
    assert query(context, models.page, new) == []


def test_of_simultaneous_creations_one_creates(context):
    with ThreadPoolExecutor(8) as pool:
        puts = pool.map(lambda _: write(context, plants.put, "roof", Plant(**ROOF), 0), range(8))
    assert sum(created for _, created in puts) == 1


def test_pages_come_in_one_order_and_show_only_what_is_allowed(context):
    for plant_id in ("b", "a-1", "B", "a"):
        add_plant(context, plant_id)
    assert [plant.id for plant in query(context, plants.page, "B", 2)] == ["a", "a-1"]
    assert [plant.id for plant in query(context, plants.page, only=["b", "c"])] == ["b"]
    assert query(context, plants.page, only=[]) == []


def test_the_model_in_use_is_the_one_whose_data_ended_last(context):
    plant = add_plant(context)
    ids = [add_model(context, plant, data_end=end).id for end in (200, 200, 100)]
    add_model(context, plant, "paper", 150)
    assert query(context, models.newest, plant, "jacobi", 99) is None
    assert query(context, models.newest, plant, "jacobi", 199).id == ids[2]
    assert query(context, models.newest, plant, "jacobi", 200).id == ids[1]
    assert query(context, models.methods, plant) == ["jacobi", "paper"]
    with pytest.raises(NotFoundError):
        query(context, models.get, add_plant(context, "other"), ids[0])


def test_a_model_comes_back_exactly_and_is_never_pickled(context):
    plant = add_plant(context)
    arrays = {"file": np.float32([[0.1, np.nan]]), "a/b": np.array(["ghi"]), "n": np.array(3)}
    report = {"loss": np.float64("nan"), "hours": np.int64(5)}
    info = write(context, models.save, plant, Model("jacobi", 7, arrays, report), 0)
    model = query(context, models.load, info)
    for name, values in arrays.items():
        np.testing.assert_array_equal(model.arrays[name], values, strict=True)
    assert model.report == {"loss": None, "hours": 5}
    with pytest.raises(ValueError, match="allow_pickle"):
        write(context, models.save, plant, Model("jacobi", 7, {"x": np.array([{}])}), 0)
