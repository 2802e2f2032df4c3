"""How much the streams keep."""

from pydantic import Field

from tieline.site.section import Section


class StreamSettings(Section):
    keep_minutes: float = Field(1440, gt=0, description="How long an entry stays after every reader has had it.")
    keep_signal_minutes: float = Field(5, gt=0, description="The same, for the streams that carry every sample.")
    most_backlog: int = Field(200_000, ge=100, description="Unread entries in an inbox at which new input is refused.")
