"""Files in: telemetry, weather and other parties' forecasts."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.api.dependencies import ContextDep, PlantDep
from app.api.replies import json_reply
from app.api.schemas import plants as schemas
from app.api.uploads import DryRun, Upload, file_body
from app.readers.options import PointForecastOptions, TelemetryOptions, WeatherOptions
from app.services import ingest

router = APIRouter(prefix="/v1/plants/{id}", tags=["Data"])


class TelemetryQuery(DryRun, TelemetryOptions):
    pass


class WeatherQuery(DryRun, WeatherOptions):
    pass


class PointForecastQuery(DryRun, PointForecastOptions):
    pass


@router.post(
    "/telemetry",
    response_model=schemas.TelemetryReceipt,
    openapi_extra=file_body("time,power_kw\n2026-06-01T10:00:00Z,4.2\n2026-06-01T10:15:00Z,4.4\n"),
)
def post_telemetry(
    context: ContextDep, plant: PlantDep, query: Annotated[TelemetryQuery, Query()], file: Upload
) -> Response:
    """Stores meter readings: all of the file, or nothing. A re-sent value overwrites.

    The plain form is `time,power_kw`, where `time` is the start of the interval and the power is
    its mean; `curtailed` and `capacity_kw` are optional. An inverter's or a portal's export is
    read as it comes, and the parameters settle what the file leaves open.
    """
    return json_reply(ingest.ingest_telemetry(context, plant, file, query, query.dry_run))


@router.post(
    "/weather",
    response_model=schemas.WeatherReceipt,
    openapi_extra=file_body(
        "time,issued_at,ghi_wm2,temperature_c\n"
        "2026-06-01T10:00:00Z,2026-05-31T12:00:00Z,710,21.5\n"
        "2026-06-01T11:00:00Z,2026-05-31T12:00:00Z,760,22.4\n"
    ),
)
def post_weather(
    context: ContextDep, plant: PlantDep, query: Annotated[WeatherQuery, Query()], file: Upload
) -> Response:
    """Stores weather forecasts or observations: all of the file, or nothing.

    It has `time` and any of `temperature_c`, `humidity_pct`, `pressure_hpa`, `precipitation_mm`,
    `wind_speed_ms`, `wind_direction_deg`, `cloud_cover_pct`, `ghi_wm2`, `dni_wm2`, `dhi_wm2`,
    `sunshine_minutes`, `snowfall_cm` and the plant's `extra_inputs`. A row with `issued_at` is a
    forecast, and every issue is kept. A row without it is an observation.
    """
    return json_reply(ingest.ingest_weather(context, plant, file, query, query.dry_run))


@router.post(
    "/point-forecasts",
    response_model=schemas.PointForecastReceipt,
    openapi_extra=file_body(
        "time,provider,issued_at,power_kw\n"
        "2026-06-01T10:00:00Z,vendor,2026-05-31T16:00:00Z,4.0\n"
        "2026-06-01T11:00:00Z,vendor,2026-05-31T16:00:00Z,4.6\n"
    ),
)
def post_point_forecasts(
    context: ContextDep,
    plant: PlantDep,
    query: Annotated[PointForecastQuery, Query()],
    file: Upload,
) -> Response:
    """Stores another party's forecasts of the plant's power, for the method `tracking`.

    The columns are `time,provider,issued_at,power_kw`. `lower_kw` and `upper_kw` are optional, and
    are hard bounds, not quantiles.
    """
    return json_reply(ingest.ingest_point_forecasts(context, plant, file, query, query.dry_run))
