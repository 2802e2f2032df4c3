"""Settings of the telemetry service, and the dynamic transfers."""

from typing import Annotated

from pydantic import Field

from tieline.model import Model, Name
from tieline.site.section import FromTable, Section


class Transfer(Model):
    """A transfer that is listed here has its accounts set up."""

    id: Name
    customer: Name
    por: Name
    pod: Name
    ramp_limit_mw_per_minute: float = Field(gt=0)


class TelemetrySettings(Section):
    partitions: int = Field(1, ge=1, le=64)
    transfers: Annotated[tuple[Transfer, ...], FromTable("transfers")] = ()
