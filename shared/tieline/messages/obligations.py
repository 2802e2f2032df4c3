"""Balancing authorities' untagged flows, and the relief that they owe."""

from enum import StrEnum
from typing import Literal, Self

from pydantic import Field, model_validator

from tieline.messages.base import Message
from tieline.messages.congestion import Level
from tieline.model import Id, Instant, Model, Mw, Name, Text, WholeMw
from tieline.terms import Priority


class PriorityFlow(Model):
    """Impacts at or above the threshold. Both are magnitudes; forward is the flowgate's own forward."""

    priority: Priority
    forward_mw: Mw = Field(ge=0)
    reverse_mw: Mw = Field(ge=0)


class GenerationToLoadReported(Message):
    """All of one balancing authority's untagged flow on one flowgate. A priority that is left out has none."""

    TYPE = "generation_to_load.reported"
    flowgate_id: Name
    balancing_authority: Name
    at: Instant
    kind: Literal["generation-to-load", "market"] = Field("generation-to-load", description="Both are treated alike.")
    flows: tuple[PriorityFlow, ...] = Field(max_length=len(Priority))

    @model_validator(mode="after")
    def _lists_each_priority_once(self) -> Self:
        if len({flow.priority for flow in self.flows}) < len(self.flows):
            raise ValueError("flows lists a priority twice")
        return self


class Instruction(StrEnum):
    REMOVE = "remove"
    ADD = "add"
    HOLD = "hold"
    RELEASE = "release"
    REMOVE_ALL_PRIORITY_6 = "remove_all_priority_6"


class ReliefObligationChanged(Message):
    """An instruction to a balancing authority, with the flows that it was worked out from."""

    TYPE = "relief_obligation.changed"
    obligation_id: Id
    revision: int
    event_id: Id
    flowgate_id: Name
    balancing_authority: Name
    level: Level
    instruction: Instruction
    mw: WholeMw = Field(description="How much to remove or add, on top of earlier instructions of the hour.")
    carried_mw: WholeMw = Field(description="The part of `mw` that was not delivered in the hour before.")
    target_mw: Mw | None = Field(description="The adjusted flow to stay within. There is none after a release.")
    target_includes_firm: bool
    start: Instant
    deliver_by: Instant
    credit_mw: Mw
    adjusted_non_firm_mw: Mw
    adjusted_firm_mw: Mw
    text: Text
