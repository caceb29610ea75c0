"""What a backtest of nowcasts finds."""

from pydantic import BaseModel, Field

from app.domain.errors import Notice


class NowcastScores(BaseModel):
    """Of the sum of the units. A skill is 1 less the error over that of persistence."""

    rmse_kw: float
    mae_kw: float
    crps_kw: float = Field(description="For a point forecast, the same as `mae_kw`.")
    rmse_skill: float | None = Field(description="Null where persistence made no error.")
    mae_skill: float | None


class HorizonScores(BaseModel):
    seconds: int
    cases: int = Field(description="The nowcasts whose outcome is known.")
    coverage_90: float = Field(description="The share of outcomes in the sum's 90% band.")
    unit_coverage_90: float = Field(description="The same for the single units.")
    scores: NowcastScores
    baselines: dict[str, NowcastScores]


class UnitSkill(BaseModel):
    unit: str
    x_m: float
    y_m: float
    rmse_skill: list[float | None] = Field(description="One for each of the horizons.")


class MotionSeen(BaseModel):
    time: str
    towards_east_mps: float
    towards_north_mps: float


class NowcastBacktest(BaseModel):
    plant: str
    start: str = Field(description="The time of the first nowcast.")
    end: str = Field(description="The time of the last.")
    step_seconds: int
    horizons: list[HorizonScores]
    units: list[UnitSkill]
    cloud_motion: list[MotionSeen] = Field(description="Each new motion, from when it was used.")
    warnings: list[Notice]
