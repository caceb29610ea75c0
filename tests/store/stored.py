"""Short ways to put things into a test's database, and to read them back."""

import numpy as np
import pandas as pd

from app.domain.plant import Plant
from app.domain.time import EARLIEST, LATEST
from app.methods.base import Model
from app.store import models, plants

ROOF = {"latitude": 48.14, "longitude": 11.58, "timezone": "Europe/Berlin", "capacity_kw": 9.8}


def add_plant(context, plant_id="roof", **changes):
    with context.database.writing() as connection:
        return plants.put(connection, plant_id, Plant(**ROOF | changes), context.now())[0]


def current(context, plant):
    return query(context, plants.get, plant.id)


def query(context, function, *arguments, **options):
    with context.database.reading() as connection:
        return function(connection, *arguments, **options)


def write(context, function, *arguments, **options):
    with context.database.writing() as connection:
        return function(connection, *arguments, **options)


def everything(context, read, plant):
    return query(context, read, plant, EARLIEST, LATEST)


def add_model(context, plant, method="jacobi", data_end=0, weight=1.0):
    model = Model(method, data_end, {"weight": np.array([weight])})
    return write(context, models.save, current(context, plant), model, context.now())


def weather_rows(start, issued_at, **columns):
    rows = pd.DataFrame({"start": np.atleast_1d(start), "issued_at": issued_at, **columns})
    return rows.astype(float).astype({"start": "int64"})
