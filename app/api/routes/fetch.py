"""Weather that the service fetches for a plant."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.api.dependencies import ContextDep, PlantDep
from app.api.jobs import JOB_ROUTE, submit_job
from app.api.parameters import Wait
from app.api.schemas.common import Time
from app.domain.time import format_instant
from app.services.weather import fetch

router = APIRouter(prefix="/v1/plants/{id}/weather", tags=["Data"])


class WeatherStatus(BaseModel):
    plant: str
    provider: str | None = Field(description="The plant's `weather_provider`.")
    delivered_by: str | None = Field(description="Who sent the last run: it, or the fallback.")
    attempted_at: Time | None
    succeeded_at: Time | None
    next_at: Time | None = Field(description="Null when no timed fetch is planned.")
    error: str | None = Field(description="Why the provider failed. Null once it works again.")


@router.post("/fetch", **JOB_ROUTE)
async def fetch_weather(request: Request, plant: PlantDep, wait: Wait = False) -> Response:
    """Fetches the newest forecast from the plant's `weather_provider` now.

    The provider's rate limit and caching headers still hold.
    """
    fetch.provider_of(plant)
    return await submit_job(request, fetch.FETCH, plant.id, {"requested": True}, wait)


@router.post("/backfill", **JOB_ROUTE)
async def backfill_weather(request: Request, plant: PlantDep, wait: Wait = False) -> Response:
    """Fetches past forecasts from Open-Meteo for the days that have readings but no weather.

    If it finds any, a training follows: the result names its job.
    """
    fetch.provider_of(plant)
    return await submit_job(request, fetch.BACKFILL, plant.id, {"requested": True}, wait)


@router.get("/status")
def get_weather_status(context: ContextDep, plant: PlantDep) -> WeatherStatus:
    """When weather was last fetched, when it is next, and what went wrong."""
    state, provider = fetch.fetch_state(context, plant), plant.description.weather_provider
    attempted_at, succeeded_at, next_at = (
        None if instant is None else format_instant(instant)
        for instant in (state.attempted_at, state.succeeded_at, state.next_at)
    )
    return WeatherStatus(
        plant=plant.id,
        provider=provider,
        delivered_by=state.provider,
        attempted_at=attempted_at,
        succeeded_at=succeeded_at,
        next_at=next_at if provider and context.settings.schedule else None,
        error=state.last_error,
    )
