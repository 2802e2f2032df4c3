"""Settings of the history service."""

from pydantic import Field

from tieline.site.section import Section


class HistorySettings(Section):
    keep_samples: bool = Field(True, description="Store every request sample, so that a replay can cover telemetry.")
