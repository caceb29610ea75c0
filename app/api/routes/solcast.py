"""Solcast's rooftop routes, so that its clients work by a change of URL.

The clients decide what a status means. Home Assistant asks for a new key on 403, gives up on 400,
and tries again on 503, or on a 429 that is not in Solcast's own form.
"""

import base64
from collections.abc import Callable, Coroutine
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request, Response, Security
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from fastapi.security import APIKeyQuery
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from app.api import access
from app.api.dependencies import ContextDep, KeyDep
from app.api.forecasting import feed_reply
from app.api.parameters import Instant, MethodName, PathId
from app.api.problems import declared, problem
from app.api.replies import json_reply
from app.api.schemas import ems as schemas
from app.api.service import service_of
from app.domain.errors import InvalidInputError, MissingDataError
from app.domain.time import parse_duration
from app.reports.validation import describe_faults
from app.services import keys, solcast
from app.services.ems import Feed
from app.services.forecast import ForecastRequest, Outlook, outlook

_KEY_IN_QUERY = APIKeyQuery(
    name="api_key",
    scheme_name="solcast_key",
    description="A bearer token, or the user name of HTTP Basic, does as well.",
    auto_error=False,
)
_MEANING = {
    400: "A parameter is wrong.",
    401: "No key was sent.",
    403: "The key is unknown or revoked.",
    429: "Too many requests. Wait for `Retry-After` seconds.",
    503: "There is no forecast yet, or the database is away; `detail` says which.",
}


class _SolcastRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def with_their_statuses(request: Request) -> Response:
            try:
                response = await handle(request)
            except RequestValidationError as error:
                return problem(400, describe_faults(error.errors(), skip=1))
            except InvalidInputError as error:
                return problem(400, str(error))
            except MissingDataError as error:
                return problem(503, str(error), {"Retry-After": "60"})
            # A cache would file the reply under a URL that holds the key.
            response.headers["Cache-Control"] = "no-store"
            return response

        return with_their_statuses


async def _admit(
    request: Request, in_query: Annotated[str | None, Security(_KEY_IN_QUERY)]
) -> None:
    service = service_of(request)
    secret = (in_query or _secret_in(request.headers.get("authorization", ""))).strip()
    if not secret:
        detail = "This needs an API key. Send it as `api_key`, by HTTP Basic or as a bearer token."
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    key = await run_in_threadpool(keys.authenticate, service.context, secret)
    if key is None:
        detail = "This key is unknown or revoked. Make one with `heliodrift keys create`."
        raise HTTPException(403, detail)
    request.state.key = key
    service.rate_limit.spend(key.id)


def _secret_in(authorization: str) -> str:
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() != "basic":
        return credentials if scheme.lower() == "bearer" else ""
    try:
        user, _, password = base64.b64decode(credentials).decode().partition(":")
    except ValueError:
        return ""
    return user or password


router = APIRouter(
    prefix="/solcast/rooftop_sites",
    tags=["Energy managers"],
    route_class=_SolcastRoute,
    dependencies=[Depends(_admit)],
    responses={
        status: each | {"description": _MEANING[int(status)]}
        for status, each in declared(*_MEANING).items()
    },
)


class SiteParameters(BaseModel):
    """Any other parameter is ignored."""

    format: Literal["json"] = Field("json", description="Solcast's clients send it.")
    period: Literal["PT5M", "PT10M", "PT15M", "PT20M", "PT30M", "PT60M"] = Field(
        "PT30M", description="Length of each period."
    )
    method: MethodName = Field("auto", description="`auto` takes the best that the data allow.")
    as_of: Instant | None = Field(None, description="Replays the past. Default: now.")
    weather: Literal["forecast", "observed"] = Field(
        "forecast", description="`observed` also uses weather observed after `as_of`."
    )


SiteQuery = Annotated[SiteParameters, Query()]
Hours = Annotated[int, Query(ge=1, description=f"More than {solcast.MOST_HOURS} count as that.")]


async def _answer(
    request: Request,
    plant_id: str,
    query: SiteParameters,
    hours: int,
    feed: Callable[[Outlook, int, int], Feed],
) -> Response:
    access.check_plant(request.state.key, plant_id)
    service, observed = service_of(request), query.weather == "observed"
    asked = ForecastRequest(method=query.method, as_of=query.as_of, observed_weather=observed)

    def work() -> Response:
        with outlook(service.context, plant_id, asked) as seen:
            return feed_reply(feed(seen, hours, parse_duration(query.period)))

    return await service.lanes.forecasts.run(work)


@router.get("", response_model=schemas.RooftopSites)
def list_rooftop_sites(context: ContextDep, key: KeyDep) -> Response:
    """Every solar plant that the key may see. The clients add them all up."""
    return json_reply(solcast.sites(context, key.plant_ids))


@router.get("/{id}/forecasts", response_model=schemas.RooftopForecasts)
async def get_rooftop_forecasts(
    request: Request, id: PathId, query: SiteQuery, hours: Hours = 48
) -> Response:
    """The median, P10 and P90 of each period's mean power in kW, labelled by the period's end."""
    return await _answer(request, id, query, hours, solcast.forecasts)


@router.get("/{id}/estimated_actuals", response_model=schemas.RooftopActuals)
async def get_rooftop_estimated_actuals(
    request: Request, id: PathId, query: SiteQuery, hours: Hours = 168
) -> Response:
    """The past periods, newest first: as measured, or else as the weather suggests."""
    return await _answer(request, id, query, hours, solcast.estimated_actuals)
