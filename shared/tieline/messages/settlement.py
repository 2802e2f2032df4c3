"""Billing records, statements and the monthly cost report."""

from decimal import Decimal
from enum import StrEnum
from typing import Literal

from pydantic import Field

from tieline.billing_terms import Month
from tieline.messages.base import Message, OperatorCommand
from tieline.model import Id, Instant, Model, Money, Name, Text
from tieline.terms import Direction, ResourceKind


class ChargeKind(StrEnum):
    """In the order of a statement."""

    POWER = "power"
    RESOURCE_SUPPORT = "resource_support"
    REDISPATCH = "redispatch"
    FAILURE_TO_COMPLY = "failure_to_comply"
    UNAUTHORIZED_INCREASE = "unauthorized_increase"


class RecordStatus(StrEnum):
    PROVISIONAL = "provisional"
    FINAL = "final"


class Flag(StrEnum):
    """Why an analyst should look at a record."""

    FAR_FROM_FORECAST = "far_from_forecast"
    LATE_FILING = "late_filing"
    OWN_OPPORTUNITY_COST = "own_opportunity_cost"
    FILED_EARLY = "filed_before_flow_ended"


class PricedHour(Model):
    """The redispatch of one clock hour. All of its 15-minute intervals have the same price."""

    start: Instant
    mwh: Decimal
    price: Decimal = Field(description="The opportunity price in $/MWh.")
    source: Literal["index", "spill", "documented", "estimate"]
    index_hour: Instant | None = Field(None, description="The hour of the index that set the price.")


class RedispatchDetail(Model):
    """What one resource did in one direction, in one event and month."""

    event_id: Id
    plan_ids: tuple[Id, ...]
    flowgate_id: Name
    resource_id: Name
    kind: ResourceKind
    direction: Direction
    start: Instant
    stop: Instant
    basis: Literal["opportunity", "actual", "floor"]
    paid_to_customer: Money = Field(description="The record's amount_due with the other sign.")
    filing_deadline: Instant
    hours: tuple[PricedHour, ...]


class Charge(Model):
    """An amount, and how it was reached."""

    customer: Name
    kind: ChargeKind
    service_month: Month = Field(description="The month in which it was earned or incurred.")
    status: RecordStatus
    description: Text
    quantity: Decimal
    unit: Name
    rate: Decimal | None = Field(description="Dollars for each unit; null where no one rate applies.")
    amount_due: Money = Field(description="The customer pays a positive amount and is paid a negative one.")
    formula: Text
    inputs: dict[str, str]
    waiting_for: tuple[Text, ...] = Field((), description="What kept it provisional when it was posted.")
    flags: tuple[Flag, ...] = ()
    tag_ids: tuple[Id, ...] = ()
    finding_id: Id | None = Field(None, description="The violation or unauthorized increase behind a penalty.")
    redispatch: RedispatchDetail | None = None


class RecordPosted(Charge, Message):
    """A billing record. It is never edited, so the plain sum of a customer's records is its balance."""

    TYPE = "billing.record_posted"
    record_id: Id
    charge_id: Id = Field(description="Shared by a record, its reversal and its replacements.")
    revision: int = Field(description="Counts the charge's records. The highest is its standing; a reversal voids it.")
    billing_month: Month = Field(description="The month whose statement carries it.")
    reverses: Id | None = Field(None, description="The record that this one cancels, with all its figures negated.")
    replaces: Id | None = None


class WaivePenalty(OperatorCommand):
    """Reverse a penalty. It stays waived even if its finding is corrected."""

    TYPE = "billing.waive_penalty"
    finding_id: Id


class StatementLine(Model):
    record_id: Id
    kind: ChargeKind
    service_month: Month
    status: RecordStatus
    description: Text
    quantity: Decimal
    unit: Name
    rate: Decimal | None
    amount_due: Money
    formula: Text
    inputs: dict[str, str] = Field(default_factory=dict)
    flags: tuple[Flag, ...] = ()
    reverses: Id | None = None


class StatementIssued(Message):
    """A customer's bill. Its total is the sum of the customer's records with this billing month."""

    TYPE = "billing.statement_issued"
    statement_id: Id
    provider_name: Text
    customer: Name
    customer_name: Text
    month: Month
    lines: tuple[StatementLine, ...] = Field(description="A record reversed within the same bill is left out.")
    total_due: Money
    notes: tuple[Text, ...] = ()


class FlowgateCost(Model):
    flowgate_id: Name
    events: int
    inc_mwh: Decimal
    dec_mwh: Decimal
    inc_cost: Money = Field(description="Paid to customers for INC.")
    dec_cost: Money = Field(description="Paid to customers for DEC; negative when they paid.")
    earlier_months_cost: Money = Field(description="Corrections and late records for closed months.")
    net_cost: Money
    provisional_cost: Money = Field(description="The part of the net cost that is still an estimate.")


class CostReportIssued(Message):
    """The month's cost of redispatch by flowgate, for public posting. It names no customer or resource."""

    TYPE = "billing.cost_report_issued"
    provider_name: Text
    month: Month
    flowgates: tuple[FlowgateCost, ...]
    net_cost: Money


class CloseMonth(OperatorCommand):
    """Issue a month's statements and cost report. It cannot be undone."""

    TYPE = "billing.close_month"
    month: Month
    with_open_items: bool = Field(
        False, description="Close although records are provisional or a power bill lacks data; later bills make it up."
    )


class MonthClosed(Message):
    """Every statement of the month has been issued."""

    TYPE = "billing.month_closed"
    month: Month
    statements: int
    total_due: Money
    open_items: tuple[Text, ...]


class MonthLeftOpen(Message):
    """A month was not closed, for these reasons."""

    TYPE = "billing.month_left_open"
    month: Month
    reasons: tuple[Text, ...]
