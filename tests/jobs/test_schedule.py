from concurrent.futures import ThreadPoolExecutor

from app.domain.series import readings_frame
from app.domain.time import DAY, HOUR, MINUTE
from app.jobs.schedule import tick
from app.store import jobs, readings, schema, weather
from app.store.bulk import put_row
from tests.databases import NOW
from tests.store.stored import add_model, add_plant, weather_rows, write

# The next 01:30 in Berlin, and in New York.
BERLIN_NIGHT = NOW + 13 * HOUR + 30 * MINUTE
NEW_YORK_NIGHT = BERLIN_NIGHT + 6 * HOUR


def queued_at(context, instant, kind):
    """Tick, from three processes at once, and finish the jobs that this queued."""
    context.clock.now = instant
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(tick, [context] * 3))
    with context.database.writing() as connection:
        queued = jobs.page(connection, kind=kind, status="queued")
        for job in queued:
            started = jobs.start(connection, job.id, instant)
            jobs.amend(connection, started, status="succeeded", finished_at=instant)
    return sorted((job.plant_id, *job.arguments.values()) for job in queued)


def meter(context, plant, start=NOW - HOUR):
    write(context, readings.put, plant, readings_frame([start], HOUR, 1.0))


def test_each_plant_retrains_in_its_own_night_if_it_has_new_data(context):
    berlin = add_plant(context, "berlin")
    york = add_plant(context, "york", timezone="America/New_York")
    add_plant(context, "empty")
    for method in ("jacobi", "paper"):
        add_model(context, berlin, method, NOW)
    meter(context, berlin)
    meter(context, york)

    assert queued_at(context, NOW, "train") == []
    assert queued_at(context, BERLIN_NIGHT - 1, "train") == []
    assert queued_at(context, BERLIN_NIGHT, "train") == [("berlin", "jacobi"), ("berlin", "paper")]
    assert queued_at(context, NEW_YORK_NIGHT, "train") == [("york", "auto")]
    assert queued_at(context, NEW_YORK_NIGHT + DAY, "train") == []

    meter(context, york, NOW)
    assert queued_at(context, NEW_YORK_NIGHT + DAY + HOUR, "train") == []
    assert queued_at(context, NEW_YORK_NIGHT + 5 * DAY - HOUR, "train") == [("york", "auto")]


def test_a_model_that_has_seen_all_the_data_is_left_alone(context):
    plant = add_plant(context)
    meter(context, plant)
    add_model(context, plant, "jacobi", NOW)
    add_model(context, plant, "paper", NOW - 30 * DAY)
    tick(context)
    assert queued_at(context, BERLIN_NIGHT, "train") == [("roof", "paper")]


def test_a_plant_that_gains_weather_gets_the_method_that_uses_it(context):
    plant = add_plant(context)
    add_model(context, plant, "clear_sky", NOW)
    meter(context, plant)
    tick(context)
    assert queued_at(context, BERLIN_NIGHT, "train") == [("roof", "clear_sky")]
    write(context, weather.put, plant, weather_rows(NOW - HOUR, NOW - DAY, ghi_wm2=500))
    assert ("roof", "auto") in queued_at(context, BERLIN_NIGHT + DAY, "train")


def test_weather_is_fetched_for_plants_that_ask_when_their_time_comes(context):
    add_plant(context, "posts")
    plant = add_plant(context, "asks", weather_provider="open-meteo")
    assert queued_at(context, NOW, "fetch_weather") == [("asks",)]
    assert queued_at(context, NOW + MINUTE, "fetch_weather") == []
    write(context, put_row, schema.weather_fetches, plant_key=plant.key, next_at=NOW + HOUR)
    assert queued_at(context, NOW + HOUR - 1, "fetch_weather") == []
    assert queued_at(context, NOW + HOUR, "fetch_weather") == [("asks",)]


def test_forecasts_are_issued_every_six_hours_for_plants_with_a_meter(context):
    add_plant(context, "empty")
    meter(context, add_plant(context))
    counts = [len(queued_at(context, NOW + hours * HOUR, "issue")) for hours in (0, 5, 6, 11, 12)]
    assert counts == [0, 0, 1, 0, 1]
