"""Where things are. Each setting is read from a TIELINE_ environment variable, and a flag overrides it."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from tieline.errors import BadInput, faults_of


class Clock(StrEnum):
    WALL = "wall"
    SIMULATED = "simulated"


class Deployment(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TIELINE_", env_ignore_empty=True, frozen=True)

    site: Path = Path()
    data: Path = Path("tieline-data")
    redis_url: str | None = Field(None, repr=False)
    database_url: str | None = Field(None, repr=False)
    tokens: Path | None = None
    host: str = "127.0.0.1"
    clock: Clock = Clock.WALL
    wait_for_replicas: int = Field(0, ge=0)

    @property
    def history_url(self) -> str:
        return self.database_url or f"sqlite:///{self.data.resolve() / 'history.sqlite'}"

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """A child process's variables, with exactly this deployment. Passwords stay off its command line."""
        kept = {name: value for name, value in inherited.items() if not name.upper().startswith("TIELINE_")}
        return kept | {f"TIELINE_{name.upper()}": str(value) for name, value in self if value is not None}


def deployment_with(**flags: object) -> Deployment:
    try:
        return Deployment(**{name: value for name, value in flags.items() if value is not None})  # type: ignore[arg-type]
    except ValidationError as error:
        raise BadInput(*faults_of(error, "TIELINE_ environment")) from None
