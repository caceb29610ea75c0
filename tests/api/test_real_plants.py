"""Real plants, loaded, trained and queried through HTTP alone."""

from datetime import time, timedelta

import numpy as np
import pandas as pd
import pvlib
import pytest

from app.domain.time import DAY, format_instant, local_date, local_instant
from benchmarks.datasets import GEFCOM, OBSERVED, instants, load_plant
from tests.api.serving import load_real_plant, ok, train

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])

LEVELS = np.arange(1, 10) / 10
SCORED_DAYS = 24


def evening_before(day, plant):
    # GEFCom's weather is issued at 12:00 UTC, late in the evening at its plants.
    hour = 23 if plant.name in GEFCOM else 18
    return local_instant(day - timedelta(days=1), time(hour), plant.timezone)


def day_ahead(client, name, day, step, method):
    """The deciles, indexed by the start of their interval."""
    query = {
        "date": str(day),
        "as_of": format_instant(evening_before(day, load_plant(name).plant)),
        "weather": "observed" if name in OBSERVED else "forecast",
        "step": f"{step}s",
        "quantiles": ",".join(map(str, LEVELS)),
        "method": method,
    }
    intervals = pd.DataFrame(
        ok(client.get(f"/v1/plants/{name}/forecast", params=query))["intervals"]
    )
    return pd.DataFrame(list(intervals["quantiles_kw"]), instants(intervals["start"]))


def sun_cells(plant, middles):
    """The sun's position, in cells of 5 degrees of elevation and 15 of azimuth."""
    times = pd.to_datetime(middles, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(times, plant.latitude, plant.longitude)
    return (sun["elevation"] // 5 * 100 + sun["azimuth"] // 15).to_numpy()


def pinball(measured, quantiles):
    miss = np.asarray(measured)[:, None] - np.asarray(quantiles)
    return np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean()


@pytest.mark.parametrize("name", ["pvod_07", "leoben"])
def test_jacobi_beats_the_plants_past_quantiles_at_that_sun_position(client, data, name):
    """One training on the first 60%, then days spread evenly over all the rest."""
    plant, readings = load_plant(name).plant, load_plant(name).all_readings.set_index("start")
    step, power = int(readings["seconds"].iloc[0]), readings["power_kw"]
    days = sorted({local_date(start, plant.timezone) for start in power.index[::24]})
    unseen = days[len(days) * 6 // 10 : -1]
    until = evening_before(unseen[0], plant)
    train(client, load_real_plant(client, name), method="jacobi", until=format_instant(until))

    scored = [unseen[int(n)] for n in np.linspace(0, len(unseen) - 1, SCORED_DAYS)]
    ours = pd.concat([day_ahead(client, name, day, step, "jacobi") for day in scored])
    cells = pd.Series(sun_cells(plant, power.index + step / 2), power.index)
    past = power[:until].groupby(cells[:until]).quantile(LEVELS).unstack()
    times = cells[(cells >= 0) & cells.isin(past.index)].index.intersection(ours.index)
    assert len(times) * step > SCORED_DAYS * 8 * 3600
    ratio = pinball(power[times], ours.loc[times]) / pinball(power[times], past.loc[cells[times]])
    assert ratio <= 0.7


@pytest.mark.parametrize(("name", "step"), [("bangkok", 60), ("gefcom_zone1", 3600)])
def test_both_methods_work_at_a_minute_and_at_an_hour(client, data, name, step):
    records = load_plant(name)
    power = records.all_readings.set_index("start")["power_kw"]
    first = local_date(power.index[0], records.plant.timezone)
    days = [first + timedelta(days=number) for number in range(40, 45)]
    path = load_real_plant(client, name, rows=46 * DAY // step)
    until = format_instant(evening_before(days[0], records.plant))
    for method in ("jacobi", "paper"):
        assert train(client, path, method=method, until=until)["method"] == method
        median = pd.concat([day_ahead(client, name, day, step, method) for day in days])["0.5"]
        assert len(median) == len(days) * DAY // step
        assert median.corr(power) > 0.8
        assert (median - power).mean() == pytest.approx(0, abs=0.1 * records.plant.capacity_kw)
