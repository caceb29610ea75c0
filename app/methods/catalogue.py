"""The table of methods, and what `auto` picks from it."""

from collections.abc import Callable
from importlib import import_module
from typing import cast

from app.domain.errors import InvalidInputError, MissingDataError
from app.domain.known import Known
from app.domain.time import format_instant
from app.methods import physical
from app.methods.base import Method, Model, Progress
from app.methods.views import Forecast

# Each is a module of this package that meets `Method`. They are imported on first use.
LEARNT_METHODS = ("jacobi", "paper")
METHOD_NAMES = (*LEARNT_METHODS, "physical")
# What `auto` tries, best first.
_PREFERENCE = ("jacobi", "physical")

# Gives a method's newest model from before `as_of`, if there is one.
Models = Callable[[str], Model | None]


def train(name: str, known: Known, previous: Models, progress: Progress) -> Model:
    if name == "physical":
        raise InvalidInputError("The method `physical` needs no training. Ask it for a forecast.")
    names = (
        [other for other in _PREFERENCE if other in LEARNT_METHODS] if name == "auto" else [name]
    )
    refusals = []
    for candidate in names:
        try:
            return _method(candidate).fit(known, previous(candidate), progress)
        except MissingDataError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def forecast(name: str, known: Known, load: Models, start: int, end: int) -> Forecast:
    refusals = []
    for candidate in _PREFERENCE if name == "auto" else (name,):
        try:
            if candidate == "physical":
                return Forecast(candidate, None, physical.predict(known, start, end), known)
            method = _method(candidate)
            if (model := load(candidate)) is not None:
                return Forecast(candidate, model, method.predict(model, known, start, end), known)
        except MissingDataError as refusal:
            refusals.append(refusal)
    if refusals:
        raise refusals[0]
    raise MissingDataError(
        f"The plant has no `{name}` model whose data ended by {format_instant(known.as_of)}. Train "
        f'one with POST /models and {{"method": "{name}"}}; to replay the past, add "until".'
    )


def _method(name: str) -> Method:
    if name not in LEARNT_METHODS:
        raise InvalidInputError(f"There is no method {name!r}. Use {', '.join(METHOD_NAMES)}.")
    return cast(Method, import_module(f"app.methods.{name}"))
