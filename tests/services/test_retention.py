import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from app.domain.known import Known
from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, LATEST
from app.services.jobs import enqueue
from app.services.retention import retention_job
from app.store import jobs, models, readings, schema, weather
from app.store.bulk import put_row
from app.store.records import StoredRecords
from tests.databases import NOW
from tests.store.stored import add_model, add_plant, current, everything, query, weather_rows, write


def clean(context):
    return retention_job(context, None, {}, lambda _: None)["deleted"]


def training_weather(context, plant):
    with context.database.reading() as connection:
        return Known(StoredRecords(connection, plant), LATEST).day_ahead_weather()


def test_old_weather_keeps_what_training_reads(context, clock):
    plant = add_plant(context)
    hours = NOW - 35 * DAY + np.arange(10 * 24) * HOUR
    issues = [hours // (12 * HOUR) * 12 * HOUR - lead * 12 * HOUR for lead in range(5)] + [np.nan]
    rows = pd.concat(weather_rows(hours, issued, ghi_wm2=n) for n, issued in enumerate(issues))
    write(context, weather.put, plant, rows)
    write(context, readings.put, plant, readings_frame(hours, HOUR, 1.0))
    assert clean(context)["weather_rows"] == 0, "a new plant's history is spared"

    before = training_weather(context, plant)
    clock.now += 31 * DAY
    recent = weather_rows([clock.now] * 2, [NOW, NOW + 1], ghi_wm2=1)
    write(context, weather.put, plant, recent)
    old_version = current(context, plant)

    assert clean(context)["weather_rows"] == 4 * len(hours)
    assert_frame_equal(training_weather(context, plant)[:-1], before)
    assert len(everything(context, weather.read, plant)) == 2 * len(hours) + len(recent)
    assert len(everything(context, readings.read, plant)) == len(hours)
    assert current(context, plant).version != old_version.version
    assert current(context, plant).data_revision == old_version.data_revision


def test_old_models_go_but_never_the_one_that_serves(context, clock):
    plant = add_plant(context)
    _, serving, _ = (add_model(context, plant, data_end=end) for end in (1, 3, 2))
    paper = add_model(context, plant, "paper")
    clock.now += 31 * DAY
    recent = add_model(context, plant, data_end=0)
    assert clean(context)["models"] == 2
    assert query(context, models.page, plant) == [recent, paper, serving]


def test_jobs_go_by_age_and_outcome(context, clock):
    with context.database.writing() as connection:
        for kind, timed, status in [
            ("a", True, "succeeded"),
            ("b", True, "failed"),
            ("c", False, "succeeded"),
        ]:
            job = jobs.start(
                connection, enqueue(context, connection, kind, None, {}, timed=timed).id, NOW
            )
            jobs.amend(connection, job, status=status, finished_at=NOW)
        enqueue(context, connection, "waiting", None, {}, timed=True)
    for days, left in [(3, ["waiting", "c", "b"]), (31, ["waiting"])]:
        clock.now = NOW + days * DAY
        clean(context)
        assert [job.kind for job in query(context, jobs.page)] == left


def test_frames_age_from_the_newest_one_and_from_their_upload(context, clock):
    plant = add_plant(context)
    for time in (0, HOUR, 49 * HOUR):
        row = {"plant_key": plant.key, "time": time, "power": b"", "received_at": NOW}
        write(context, put_row, schema.nowcast_frames, **row)
    assert clean(context)["frames"] == 0
    clock.now = NOW + 49 * HOUR
    assert clean(context)["frames"] == 1
