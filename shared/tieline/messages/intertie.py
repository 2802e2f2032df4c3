"""The daily allocation of an intertie's dynamic transfer capability (DTC)."""

from datetime import date

from pydantic import Field

from tieline.messages.base import Message
from tieline.model import Id, Instant, Model, Mw, Name, Text, WholeMw


class DtcAward(Model):
    """How one customer's request on one owner's share fared."""

    provider: Name
    customer: Name
    requested_mw: int
    eligible_mw: WholeMw = Field(description="The request after its limits.")
    weight: float
    first_round_mw: Mw
    second_round_mw: Mw
    allocated_mw: WholeMw = Field(description="Both rounds together, rounded down.")


class AllocatedHour(Model):
    hour: Instant
    awards: tuple[DtcAward, ...]
    unallocated_mw: WholeMw


class PassedOver(Model):
    tag_id: Id
    reason: Text


class DtcAllocated(Message):
    """The working of one delivery day's allocation. A customer learns its own part from its tags' limits."""

    TYPE = "intertie.dtc_allocated"
    intertie_id: Name
    day: date
    total_dtc_mw: WholeMw
    hours: tuple[AllocatedHour, ...] = Field(description="Only the hours with a request.")
    passed_over: tuple[PassedOver, ...]


class ProfileAboveAllocation(Message):
    """The deadline has passed and a tag's transmission profile is still above its allocation in these hours."""

    TYPE = "intertie.profile_above_allocation"
    intertie_id: Name
    day: date
    tag_id: Id
    customer: Name
    hours: tuple[Instant, ...]
