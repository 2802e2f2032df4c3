"""Flowgate readings and congestion events."""

from enum import StrEnum

from pydantic import Field

from tieline.messages.base import Message
from tieline.model import Factor, Id, Instant, Model, Mw, Name, Text
from tieline.terms import FlowDirection, Quality


class Level(StrEnum):
    """Relief levels. At 3 non-firm service is cut and at 5 firm; `a` is for the next hour and `b` for now."""

    CONCLUDED = "0"
    NOTICE = "1"
    NON_FIRM_NEXT_HOUR = "3a"
    NON_FIRM_NOW = "3b"
    FIRM_NEXT_HOUR = "5a"
    FIRM_NOW = "5b"


class FlowgateRead(Message):
    """A flowgate's measured flow. A limit that is left out stays as it was."""

    TYPE = "flowgate.read"
    flowgate_id: Name
    at: Instant
    flow_mw: Mw
    limit_mw: Mw | None = Field(None, ge=0)
    reverse_limit_mw: Mw | None = Field(None, ge=0, description="How far the flow may go below zero.")
    untagged_network_mw: Mw | None = Field(None, ge=0)
    quality: Quality = Quality.GOOD


class ReplaceShiftFactors(Message):
    """Replace one flowgate's shift factors. A point that is left out has none."""

    TYPE = "flowgate.replace_shift_factors"
    flowgate_id: Name
    factors: dict[Name, Factor]


class ReliefCall(Model):
    """What an event asks of dispatch."""

    event_id: Id
    level: Level
    direction: FlowDirection
    relief_mw: Mw = Field(description="Flow less limit, plus the margin. Negative when there is room.")
    starts: Instant = Field(description="When relief is to begin: now for a `b` level, the next hour for an `a`.")
    obligated_mw: Mw = Field(description="Relief ordered from balancing authorities that the flow does not show yet.")


class FlowgateAssessed(Message):
    """A flowgate's standing after a reading, or after its readings stopped."""

    TYPE = "flowgate.assessed"
    flowgate_id: Name
    reading_id: Id
    at: Instant
    flow_mw: Mw
    limit_mw: Mw | None
    reverse_limit_mw: Mw | None
    untagged_network_mw: Mw
    trusted: bool = Field(description="False for a stale or bad reading, which orders and releases nothing.")
    call: ReliefCall | None = None


class CongestionEventChanged(Message):
    """An event opened, changed its level or its span, or ended (level 0)."""

    TYPE = "congestion_event.changed"
    event_id: Id
    revision: int
    flowgate_id: Name
    direction: FlowDirection
    level: Level
    opened: Instant
    start: Instant = Field(description="The span in which congestion is seen or forecast.")
    stop: Instant
    flow_mw: Mw
    limit_mw: Mw
    reading_id: Id | None
    reason: Text
