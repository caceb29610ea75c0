"""The service's settings, read from `HELIODRIFT_*` environment variables."""

from datetime import time
from typing import Annotated, Literal, TypeVar

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.domain.errors import InvalidInputError

PREFIX = "HELIODRIFT_"

S = TypeVar("S", bound=BaseSettings)
# A hundred years, which is how to say "for good".
Days = Annotated[int, Field(ge=1, le=36500)]


def _default_database_url() -> str:
    return f"sqlite:///{user_data_path('heliodrift', appauthor=False) / 'heliodrift.sqlite'}"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    database_url: str = Field(default_factory=_default_database_url, repr=False)
    admin_key: SecretStr | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["text", "json"] = "text"

    rate_limit_per_minute: int = Field(60_000, ge=0)  # 0 for no limit
    max_upload_mb: int = Field(384, ge=1)

    # Timed jobs. `off` and `on` are among pydantic's spellings of a boolean.
    schedule: bool = True
    retrain_at: time = time(1, 30)  # on each plant's own clock
    max_queued_jobs: int = Field(1000, ge=1)

    keep_weather_issues_days: Days = 30
    keep_models_days: Days = 30
    keep_jobs_days: Days = 30
    keep_frames_hours: int = Field(48, ge=1, le=876000)

    @field_validator("database_url")
    @classmethod
    def _name_the_driver(cls, url: str) -> str:
        scheme, separator, rest = url.strip().partition("://")
        if separator and scheme in {"postgres", "postgresql", "postgresql+psycopg"}:
            return f"postgresql+psycopg://{rest}"
        if scheme in {"sqlite", "sqlite+pysqlite"} and rest.strip("/") not in {"", ":memory:"}:
            return f"sqlite://{rest}"
        raise ValueError("write sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE")

    @field_validator("admin_key")
    @classmethod
    def _fit_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not all("!" <= letter <= "~" for letter in key.get_secret_value()):
            raise ValueError("use ASCII letters, digits and punctuation, without spaces")
        return key

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _ignore_case(cls, word: str) -> str:
        return word.lower()


def load_settings() -> Settings:
    return load(Settings)


def load(kind: type[S]) -> S:
    """The environment's settings. An error names the variable, but not its value: a secret."""
    try:
        return kind()
    except ValidationError as error:
        faults = (
            f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        )
        raise InvalidInputError(" ".join(faults)) from None
