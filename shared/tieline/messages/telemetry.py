"""Dynamic transfer signals, and what is made of them."""

from typing import Literal

from tieline.messages.base import Message
from tieline.model import Id, Instant, Model, Mw, Mwh, Name
from tieline.terms import Quality


class TransferMessage(Message):
    transfer_id: Name

    def partition_key(self) -> str:
        return self.transfer_id


class RequestSampled(TransferMessage):
    """One sample of a transfer's request signal, with the metered response if there is one."""

    TYPE = "transfer.request_sampled"
    at: Instant
    request_mw: float
    metered_mw: float | None = None
    quality: Quality = Quality.GOOD


class SignalsSent(TransferMessage):
    """The return, limit and ramp-limit signals of a transfer."""

    TYPE = "transfer.signals_sent"
    customer: Name
    at: Instant
    request_mw: float | None
    setpoint_mw: float
    return_mw: float
    limit_mw: float
    ramp_limit_mw_per_minute: float


class TransferUseReported(TransferMessage):
    """What a dynamic tag carries now, sent when it has moved, so that relief counts on present use."""

    TYPE = "transfer.use_reported"
    tag_id: Id
    at: Instant
    use_mw: Mw


class MinuteEvidence(Model):
    minute: Instant
    average_mw: Mw
    allowed_mw: Mw


class ViolationFound(TransferMessage):
    """A transfer broke its limit or its ramp limit."""

    TYPE = "transfer.violation_found"
    violation_id: Id
    customer: Name
    tag_id: Id | None
    kind: Literal["limit", "ramp"]
    start: Instant
    stop: Instant
    excess_mwh: Mwh
    evidence: tuple[MinuteEvidence, ...]
