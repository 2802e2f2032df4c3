"""Everything known about one resource's INC or DEC in one event."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from tieline.messages.costs import Documented, FilingStanding
from tieline.messages.settlement import Flag
from tieline.messages.tag_model import RedispatchOrder
from tieline.model import Instant, Model
from tieline.money import exact, figure
from tieline.terms import Direction
from tieline_settlement.actual_costs import documentation_faults
from tieline_settlement.flows import Delivery, Flow, mwh_of
from tieline_settlement.ledger import source_id


class TagFlow(Model):
    revision: int
    order: RedispatchOrder
    flows: tuple[Flow, ...]


class Filing(Model):
    documented: Documented | None
    as_of: Instant
    received_at: Instant
    decision: Literal["accepted", "rejected"] | None = None


class Account(Model):
    customer: str
    event_id: str
    resource_id: str
    direction: Direction
    last_month: str = ""
    tags: dict[str, TagFlow] = {}  # noqa: RUF012  (pydantic copies it)
    filings: tuple[Filing, ...] = ()
    filing_revision: int = 0
    filing_standing: FilingStanding | None = None
    filing_business_days: int | None = None
    """The site's setting when it first flowed, so that a later edit cannot make a filing late."""
    ends_at: Instant | None = None
    """While it flows: when it will count as ended, unless it is renewed."""
    restate_at: Instant | None = None
    """While it flows: the next midnight, when its record catches up."""
    check_at: Instant | None = None
    """The filing deadline, or when a missing price will be overdue."""
    last_missing_hour: Instant | None = None
    overdue_day: date | None = None
    provisional: bool = False
    flags: tuple[Flag, ...] = ()

    @property
    def id(self) -> str:
        return source_id(self.customer, self.event_id, self.resource_id, self.direction)

    @property
    def title(self) -> str:
        return f"{self.direction} of {self.resource_id} in event {self.event_id}"

    @property
    def due(self) -> datetime | None:
        return min(filter(None, (self.ends_at, self.restate_at, self.check_at)), default=None)

    @property
    def flowed(self) -> list[tuple[str, TagFlow]]:
        return sorted((tag_id, tag) for tag_id, tag in self.tags.items() if tag.flows)

    @property
    def delivery(self) -> Delivery | None:
        flows = tuple(flow for _, tag in self.flowed for flow in tag.flows)
        return Delivery(flows=flows) if flows else None

    @property
    def forecast_price(self) -> Decimal | None:
        """The customer's forecasts, weighted by the energy of the tags that carried them."""
        priced = [
            (exact(tag.order.forecast_price), mwh_of(tag.flows))
            for _, tag in self.flowed
            if tag.order.forecast_price is not None
        ]
        if not priced:
            return None
        return figure(sum((price * mwh for price, mwh in priced), Fraction()) / sum(mwh for _, mwh in priced))

    def faults_in(self, documented: Documented | None) -> list[str]:
        """Where a filing contradicts what flowed."""
        if documented is None or (delivery := self.delivery) is None:
            return []
        faults = documentation_faults(documented, self.flowed[0][1].order.kind, self.direction, delivery)
        return [f"documented.{fault}" for fault in faults]

    def standing_of(self, filing: Filing, deadline: datetime | None) -> FilingStanding:
        if filing.decision != "rejected" and self.faults_in(filing.documented):
            return "unusable"
        if filing.decision:
            return filing.decision
        if deadline is None:
            return "unmatched"
        return "on_time" if filing.received_at < deadline else "late"
