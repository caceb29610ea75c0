"""Plants and their forecasts in the form of Solcast's rooftop sites."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from app.domain.arrays import Floats, Ints
from app.domain.errors import MissingDataError
from app.domain.time import HOUR, MINUTE, format_instants
from app.methods.views import Forecast
from app.reports.views import rounded
from app.scoring.truth import Meter
from app.services import limits, plants
from app.services.context import Context
from app.services.ems import Feed
from app.services.forecast import Outlook
from app.solar.power import inverter_limit_kw, panel_arrays
from app.store.plants import StoredPlant

# Home Assistant asks for up to 337 hours. A request for more gets these, and no refusal.
MOST_HOURS = limits.MAX_HORIZON_DAYS * 24 + 1
_LEVELS = {"pv_estimate10": 0.1, "pv_estimate": 0.5, "pv_estimate90": 0.9}


def sites(context: Context, only: Collection[str] | None) -> dict[str, Any]:
    """All on one page, since the clients read no other."""
    found = plants.page(context, only=only)
    listed = [_site(plant) for plant in found if plant.description.kind == "solar"]
    return {"sites": listed, "total_records": len(listed), "page_count": 1, "current_page": 1}


def _site(stored: StoredPlant) -> dict[str, Any]:
    plant = stored.description
    largest = max(panel_arrays(plant), key=lambda array: array.capacity_kw)
    limit = inverter_limit_kw(plant)
    return {
        "resource_id": stored.id,
        "name": plant.name or stored.id,
        "latitude": plant.latitude,
        "longitude": plant.longitude,
        "capacity": limit if np.isfinite(limit) else plant.capacity_kw,
        "capacity_dc": plant.capacity_kw,
        # Solcast counts from north too, but anticlockwise: west is 90 and east -90.
        "azimuth": (0 if largest.azimuth < 180 else 360) - largest.azimuth,
        "tilt": largest.tilt,
        "install_date": _stamps(np.array([stored.created_at]))[0],
        # The forecast holds the losses already.
        "loss_factor": 1.0,
        "tags": [],
    }


def forecasts(outlook: Outlook, hours: int, period: int) -> Feed:
    """From the period that holds `as_of`, as far as the method can go."""
    first = outlook.as_of // period * period
    edges = np.arange(first, first + min(hours, MOST_HOURS) * HOUR + 1, period)
    try:
        forecast = outlook.forecast(edges[0], edges[-1])
    except MissingDataError:
        # A method with nothing to fall back on answers only as far as the weather reaches.
        weather = outlook.known.weather(first, int(edges[-1]))["start"].to_numpy()
        edges = edges[edges <= weather.max(initial=first - HOUR) + HOUR]
        if len(edges) < 2:
            raise
        forecast = outlook.forecast(edges[0], edges[-1])
    quantiles = forecast.bands(edges, np.array([*_LEVELS.values()])).quantiles_kw
    rows = _rows(edges[1:], period, dict(zip(_LEVELS, quantiles.T, strict=True)))
    return Feed({"forecasts": rows}, outlook.provenance(forecast, edges[0], edges[-1]))


def estimated_actuals(outlook: Outlook, hours: int, period: int) -> Feed:
    """Measured power, or else the median that the weather gives; the newest first.

    A period with neither is left out. Home Assistant fetches no forecast if this fails.
    """
    last = outlook.as_of // period * period
    edges = np.arange(last - min(hours, MOST_HOURS) * HOUR, last + 1, period)
    readings = outlook.known.readings(int(edges[0]) - HOUR, last)
    power, provenance = Meter.of(readings).mean_kw(edges[:-1], edges[1:]), None
    try:
        forecast = outlook.forecast(edges[0], last)
    except MissingDataError:
        pass
    else:
        power = np.where(np.isnan(power), _informed_median(forecast, edges), power)
        provenance = outlook.provenance(forecast, edges[0], last)
    shown = np.flatnonzero(np.isfinite(power))[::-1]
    rows = _rows(edges[1:][shown], period, {"pv_estimate": power[shown]})
    return Feed({"estimated_actuals": rows}, provenance)


def _informed_median(forecast: Forecast, edges: Ints) -> Floats:
    """NaN in hours that fall back on climatology, which says nothing of what happened."""
    median = forecast.bands(edges, np.array([0.5])).quantiles_kw[:, 0]
    blind = np.isin(edges[:-1] // HOUR * HOUR, forecast.process.uninformed_hours)
    return np.where(blind, np.nan, median)


def _rows(ends: Ints, period: int, estimates: Mapping[str, Floats]) -> list[dict[str, Any]]:
    # Predbat reads the period's number as minutes, whatever its unit.
    columns = {"period_end": _stamps(ends), "period": [f"PT{period // MINUTE}M"] * len(ends)}
    columns |= {name: rounded(kilowatts).tolist() for name, kilowatts in estimates.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _stamps(instants: Ints) -> list[str]:
    """Predbat's parser needs Solcast's seven decimals."""
    return [text.replace("Z", ".0000000Z") for text in format_instants(instants)]
