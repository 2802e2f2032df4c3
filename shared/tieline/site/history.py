"""Settings of the history service."""

from pydantic import Field

from tieline.site.section import Section


class HistorySettings(Section):
    keep_samples: bool = Field(True, description="Store every request sample, so that a replay can cover telemetry.")
    keep_sample_hours: int = Field(48, ge=1, le=876_000, description="How long a request sample is kept.")
    keep_reading_days: int = Field(
        62, ge=1, le=36_500, description="How long readings and loading reports are kept, unless a decision cites them."
    )
