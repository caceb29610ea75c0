"""Assembles the service."""

import importlib
import json
import pkgutil
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from starlette.types import Receive, Scope, Send

from app.api import openapi, problems, routes
from app.api.dependencies import KnownParameters
from app.api.gate import Gate
from app.api.metrics import Metrics
from app.api.request_log import RequestLog
from app.api.service import Service
from app.api.traffic import RateLimit
from app.services.context import Context


class Application(FastAPI):
    """The routes. They hold no state, so a process builds them once."""

    def __init__(self) -> None:
        super().__init__(
            title="Heliodrift",
            version=version("heliodrift"),
            description=openapi.DESCRIPTION,
            openapi_tags=openapi.TAGS,
            license_info={"name": "MIT", "identifier": "MIT"},
            docs_url=None,  # FastAPI's own loads from other hosts; see `routes.page`.
            redoc_url=None,
            redirect_slashes=False,
            dependencies=[Depends(KnownParameters())],
            # Generated clients name their methods by these, so a route's function keeps its name.
            generate_unique_id_function=lambda route: route.name,
        )
        problems.install_handlers(self)
        self.add_middleware(Gate)
        self.add_middleware(RequestLog)
        for router in _routers():
            self.include_router(router)

    def openapi(self) -> dict[str, Any]:
        cached = self.openapi_schema
        document = super().openapi()
        if document is not cached:
            openapi.complete(document)
        return document


@cache
def application() -> Application:
    return Application()


@dataclass(frozen=True)
class RunningApp:
    """The ASGI application: the routes, bound to one database."""

    routes: Application
    service: Service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["service"] = self.service
        await self.routes(scope, receive, send)


def create_app(context: Context) -> RunningApp:
    """The caller keeps the context open, and runs the jobs."""
    rate_limit = RateLimit(context.settings.rate_limit_per_minute)
    return RunningApp(application(), Service(context, rate_limit, Metrics(context)))


def _routers() -> list[APIRouter]:
    """Routes are tried in order, so those that are asked most often come first."""
    names = [module.name for module in pkgutil.iter_modules(routes.__path__)]
    names.sort(key=lambda name: (name != "health", name != "forecasts"))
    modules = (importlib.import_module(f"{routes.__name__}.{name}") for name in names)
    return [module.router for module in modules if hasattr(module, "router")]


if __name__ == "__main__":
    print(json.dumps(application().openapi(), indent=1))
