"""Bodies and replies of the risk routes, for a plant and for the SDE by itself."""

from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from app.api.parameters import StepLength
from app.api.schemas.common import Time
from app.api.schemas.forecasts import Provenance
from app.api.schemas.sde import Diffusion, State
from app.domain.arrays import Ints
from app.domain.errors import InvalidInputError
from app.domain.time import HOUR, format_duration
from app.sde.risk import Power
from app.sde.switching import SwitchingJacobi
from app.services.limits import check_limit
from app.services.risk import MAX_DAYS, MAX_INSTANTS, Threshold

DEFAULT_EXPLAINED = 0.95
EXPLAINED = "Give the fewest modes that explain this share of the variance."
MODES = "Give this many modes, whatever they explain."

Seconds = Annotated[int, Field(description="Since the start of the first hour.")]
Explained = Annotated[
    float, Field(description="The share of the variance in this mode and those before it.")
]


def _example(**fields: Any) -> ConfigDict:
    hour: dict[str, Any] = {"a": 0.007, "b": 0.55, "beta": 0.0064, "c": 0.13, "d": 0.99}
    body: dict[str, Any] = {"hours": [hour], "initial": 0.5, **fields}
    return ConfigDict(json_schema_extra={"examples": [body]})


class Question(Diffusion):
    step: StepLength = Field("15m", validate_default=True)

    def power(self) -> Power:
        return Power([(1.0, SwitchingJacobi.hourly(self.parameters(), self.initial))])

    def edges(self, most: int) -> Ints:
        """Of the steps, in seconds."""
        hours = len(self.hours)
        # A plant's /sde of two days can touch two hours more.
        check_limit(hours, MAX_DAYS * 24 + 2, "hours", "Give fewer.")
        if hours * HOUR % self.step:
            raise InvalidInputError(
                f"A step of {format_duration(self.step)} does not divide {hours} h. "
                "Use one that does, such as 30s, 15m or 1h."
            )
        cure = "Lengthen `step` or give fewer hours."
        check_limit(hours * HOUR // self.step, most, "steps", cure)
        return np.arange(0, hours * HOUR + 1, self.step)


class LevelQuestion(Question):
    model_config = _example(below=0.3)

    below: State | None = Field(None, description="The level. Give this or `above`.")
    above: State | None = Field(None, description="The level. Give this or `below`.")

    def threshold(self) -> Threshold:
        return Threshold.of(self.below, self.above)


class RampQuestion(Question):
    model_config = _example(ramp=0.2)

    ramp: float = Field(ge=0, le=1e9, description="A ramp is a change by more than this in a step.")


class ImbalanceQuestion(Question):
    model_config = _example(commitment=0.5)

    commitment: State | Annotated[list[State], Field(max_length=MAX_INSTANTS)] = Field(
        description="One value, or one for each step."
    )


class MomentsQuestion(Question):
    explained: float = Field(DEFAULT_EXPLAINED, gt=0, le=1, description=EXPLAINED)
    modes: int | None = Field(None, ge=1, le=MAX_INSTANTS, description=MODES)


class _At(BaseModel):
    at: Time


class _After(BaseModel):
    seconds: Seconds


class _Between(BaseModel):
    start: Time
    end: Time


class _Chance(BaseModel):
    probability: float = Field(description="Of being strictly beyond the level.")


class _Crossed(BaseModel):
    probability: float = Field(description="Of being beyond the level at one instant or more.")
    expected_instants: float = Field(description="The number of instants beyond the level.")
    expected_crossings: float = Field(description="Of those, the ones that follow one within it.")


class _Ramped(BaseModel):
    probability_up: float
    probability_down: float


class _Energy(BaseModel):
    shortfall_kwh: float = Field(description="Expected energy short of the commitment.")
    surplus_kwh: float = Field(description="Expected energy above it.")


class _StateEnergy(BaseModel):
    shortfall: float = Field(description="Expected, in units of `P` times hours.")
    surplus: float


class PowerProbability(_Chance, _At):
    pass


class ProbabilityReply(Provenance):
    instants: list[PowerProbability]


class PowerCrossing(_Crossed, _At):
    """From the window's start up to and including this instant."""


class CrossingReply(_Crossed, Provenance):
    instants: list[PowerCrossing]


class PowerRamp(_Ramped, _Between):
    pass


class RampsReply(Provenance):
    ramps: list[PowerRamp]


class PowerImbalance(_Energy, _Between):
    pass


class ImbalanceReply(_Energy, Provenance):
    intervals: list[PowerImbalance]


class PowerMode(BaseModel):
    explained: Explained
    shape_kw: list[float]


class MomentsReply(Provenance):
    at: list[Time]
    mean_kw: list[float]
    covariance_kw2: list[list[float]]
    modes: list[PowerMode]


class StateProbability(_Chance, _After):
    pass


class StateProbabilities(BaseModel):
    instants: list[StateProbability]


class StateCrossing(_Crossed, _After):
    """From the first step's end up to and including this instant."""


class StateCrossings(_Crossed):
    instants: list[StateCrossing]


class StateRamp(_Ramped, _After):
    """Over the step that ends at `seconds`."""


class StateRamps(BaseModel):
    ramps: list[StateRamp]


class StateImbalance(_StateEnergy, _After):
    """Over the step that ends at `seconds`."""


class StateImbalances(_StateEnergy):
    intervals: list[StateImbalance]


class StateMode(BaseModel):
    explained: Explained
    shape: list[float]


class StateMoments(BaseModel):
    seconds: list[Seconds]
    mean: list[float]
    covariance: list[list[float]]
    modes: list[StateMode]
