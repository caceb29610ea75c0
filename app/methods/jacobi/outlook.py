"""The law of each daylight hour's level, allowing for how far its weather can be trusted."""

from dataclasses import dataclass

import numpy as np

from app.domain.arrays import Bools, Floats, Ints
from app.domain.errors import Notice
from app.domain.known import Known
from app.domain.time import DAY, HOUR, format_instant
from app.learning.quantiles import pool
from app.methods.jacobi.calibration import recalibrate
from app.methods.jacobi.inputs import MARGIN, Conditions, conditions
from app.methods.jacobi.model import PlantModel
from app.solar.envelope import Envelope
from app.solar.snow import snow_cover

# Models learn from weather at up to this lead. Beyond it, a forecast of cloud loses its skill
# with about this time constant.
_TRAINED_LEAD = 54 * HOUR
_SKILL_FADES = 5 * DAY
# The chance that the weather says nothing: for a forecast given to a model that knows only
# observations, and for weather that lacks the irradiance which the model learnt from.
_DOUBT_OF_FORECASTS = 0.2
_DOUBT_WITHOUT_IRRADIANCE = 0.35
# Readings are compared with the levels of the hours before the window, and snow lies longer.
_READINGS_LOOKBACK = 2 * DAY
_SNOW_LOOKBACK = 5 * DAY
# Wind clears panels and forecasts of snow miss, so a full cover is never certain.
_SNOW_CERTAINTY = 0.7
_LIGHT_UNDER_SNOW = 0.02


@dataclass(frozen=True)
class Outlook:
    """n hours with daylight."""

    starts: Ints
    rows: Floats  # [n, scores]
    weather_effect: Floats  # on the log of the volatility
    snow: Floats
    uninformed_hours: Ints  # starts of those in the window that fall back on climatology
    has_weather: bool
    weather_issued_at: int | None
    notices: list[Notice]

    def at(self, instants: Ints | Floats) -> tuple[Floats, Floats]:
        """Rows and weather effects, interpolated between the hours' middles."""
        position = np.interp(instants, self.starts + HOUR / 2, np.arange(len(self.starts)))
        before = position.astype(int)
        after, share = np.minimum(before + 1, len(self.starts) - 1), position - before
        rows = self.rows[before] + (self.rows[after] - self.rows[before]) * share[:, None]
        return rows, np.interp(position, np.arange(len(self.starts)), self.weather_effect)


def look_ahead(
    model: PlantModel, envelope: Envelope, known: Known, start: int, end: int
) -> Outlook:
    """Covers `[start, end)` and the days before it. Notices speak of the window alone."""
    first = start - _SNOW_LOOKBACK
    reports = known.weather(first - MARGIN, end + MARGIN)
    weather = conditions(envelope.plant, reports, first, end)
    hours = np.flatnonzero(weather.daylight & (weather.starts >= start - _READINGS_LOOKBACK))
    # The first hour stands in where the sun never rises, so that there is a row to scale by zero.
    hours = hours if len(hours) else np.array([0])
    starts, issued_at = weather.starts[hours], weather.weather["issued_at"][hours]
    has_weather = weather.has_weather[hours]
    doubt = _doubt(model, weather, hours, starts - issued_at)
    days_since = (starts - model.scored_until) / DAY
    rows = recalibrate(model.levels.predict(weather, hours), model.offsets, days_since)
    rows = pool(rows, model.levels.usual(weather, hours), doubt)
    light = weather.inputs["index"] * weather.clear.ghi.mean(axis=1)
    snow = snow_cover(envelope.plant, weather.weather, light)[hours]
    rows = pool(rows, _LIGHT_UNDER_SNOW * rows, _SNOW_CERTAINTY * snow)

    shown = (starts + HOUR > start) & (starts < end) & weather.daylight[hours]
    findings = _findings(model, known, weather, hours, doubt, snow)
    notices = [
        _notice(*finding, starts, shown) for finding in findings if (finding[1] & shown).any()
    ]
    reported = reports["start"].to_numpy()
    in_window = (reported + HOUR > start) & (reported < end)
    newest = np.fmax.reduce(reports["issued_at"].to_numpy()[in_window], initial=np.nan)
    return Outlook(
        starts,
        rows,
        model.volatility.weather_effect(weather, hours),
        snow,
        starts[shown & (doubt >= 1)],
        bool(has_weather[shown].any() or not shown.any()),
        None if np.isnan(newest) else int(newest),
        notices,
    )


def _doubt(model: PlantModel, weather: Conditions, hours: Ints, lead: Floats) -> Floats:
    """The weight of climatology in each hour. `lead` is NaN for observed weather."""
    trust = np.exp(-np.maximum(np.nan_to_num(lead) - _TRAINED_LEAD, 0) / _SKILL_FADES)
    if model.learnt_from_observations:
        trust *= 1 - _DOUBT_OF_FORECASTS * np.isfinite(lead)
    if model.learnt_from_irradiance:
        trust *= 1 - _DOUBT_WITHOUT_IRRADIANCE * ~weather.has_irradiance[hours]
    if "physical" in model.levels.inputs or model.levels.elm is None:
        trust *= np.isfinite(weather.inputs["physical"][hours])
    return np.asarray(1 - trust * weather.has_weather[hours])


def _findings(
    model: PlantModel, known: Known, weather: Conditions, hours: Ints, doubt: Floats, snow: Floats
) -> list[tuple[str, Bools, str]]:
    """Each caveat's code, the hours that it concerns, and its message."""
    informed = doubt < 1
    forecast = np.isfinite(weather.weather["issued_at"][hours])
    cure = "Post a weather forecast or set `weather_provider`"
    if not known.observed_weather:
        cure += "; to replay the past on observed weather, pass `weather=observed`"
    return [
        (
            "climatology_fallback",
            ~informed,
            f"have no weather on the sky, and fall back on climatology with wide bands. {cure}.",
        ),
        (
            "weather_filled",
            weather.bridged[hours],
            "have gaps in their weather, which are filled from the hours around them.",
        ),
        (
            "temperature_assumed",
            informed & np.isnan(weather.weather["temperature_c"][hours]),
            "have no `temperature_c`, so 15 °C is assumed.",
        ),
        (
            "irradiance_missing",
            informed & model.learnt_from_irradiance & ~weather.has_irradiance[hours],
            "lack the irradiance that the model learnt from, so their bands are wider.",
        ),
        (
            "trained_on_observations",
            informed & forecast & model.learnt_from_observations,
            "use forecast weather, but the model learnt from observed weather. Their bands are "
            "widened until it has 45 days of forecasts to learn from.",
        ),
        ("snow_risk", snow > 0.2, "may have snow on the panels, so the low quantiles are near 0."),
    ]


def _notice(code: str, concerned: Bools, message: str, starts: Ints, shown: Bools) -> Notice:
    first, last = starts[concerned & shown][[0, -1]]
    span = f"from {format_instant(first)} to {format_instant(last + HOUR)}"
    return Notice(code, f"Daylight hours {span} {message}")
