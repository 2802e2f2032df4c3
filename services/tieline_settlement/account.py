"""Everything known about one resource's INC or DEC in one event, and the charges that follow from it."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from tieline.calendar import Calendar
from tieline.messages.costs import Documented
from tieline.messages.settlement import Charge, ChargeKind, Flag, RecordStatus, RedispatchDetail
from tieline.messages.tag_model import RedispatchOrder
from tieline.model import Instant, Model
from tieline.money import exact, figure
from tieline.site.model import Site
from tieline.terms import Direction
from tieline_settlement.compensation import Compensation
from tieline_settlement.flows import Delivery, Flow, mwh_of
from tieline_settlement.ledger import source_id
from tieline_settlement.opportunity import IndexLookup
from tieline_settlement.spans import name_hours

FilingStanding = Literal["on_time", "late", "unmatched", "accepted", "rejected"]


class TagFlow(Model):
    revision: int
    order: RedispatchOrder
    flows: tuple[Flow, ...]


class Filing(Model):
    documented: Documented | None
    as_of: Instant
    received_at: Instant
    decision: Literal["accepted", "rejected"] | None = None

    def standing(self, deadline: datetime | None) -> FilingStanding:
        if self.decision:
            return self.decision
        if deadline is None:
            return "unmatched"
        return "on_time" if self.received_at < deadline else "late"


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
    ends_at: Instant | None = None
    """While it flows: when it will count as ended, unless it is renewed."""
    check_at: Instant | None = None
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
        return min(filter(None, (self.ends_at, self.check_at)), default=None)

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


class Assessment:
    """An account that has flowed, as it stands at one moment."""

    def __init__(self, account: Account, delivery: Delivery, index: IndexLookup, site: Site, now: datetime) -> None:
        self._account, self._delivery, self._site = account, delivery, site
        self._order = account.flowed[0][1].order
        self.deadline = site.calendar.business_deadline(delivery.last_instant, site.settlement.filing_business_days)
        counted = [filing for filing in account.filings if filing.standing(self.deadline) in ("on_time", "accepted")]
        self._filing = counted[-1] if counted else None
        self.awaits_filing = self._filing is None and now < self.deadline
        self.compensation = Compensation(
            self._order.kind,
            account.direction,
            delivery,
            index,
            self._filing.documented if self._filing else None,
            account.forecast_price,
        )

    def waiting_for(self) -> tuple[str, ...]:
        calendar, waits = self._site.calendar, []
        if self._account.ends_at:
            waits.append("the end of the redispatch")
        if missing := self.compensation.missing_prices:
            waits.append(f"the index for {name_hours(missing, calendar)}")
        if self.awaits_filing:
            waits.append(f"the customer's costs, due by {calendar.stamp(self.deadline)}")
        return tuple(waits)

    def flags(self) -> tuple[Flag, ...]:
        filings, documented = self._account.filings, self.compensation.documented
        raised = {
            Flag.FAR_FROM_FORECAST: not self.waiting_for()
            and self.compensation.far_from_forecast(self._site.settlement),
            Flag.LATE_FILING: bool(filings) and filings[-1].received_at >= self.deadline,
            Flag.OWN_OPPORTUNITY_COST: documented and documented.opportunity_per_mwh is not None,
            Flag.FILED_EARLY: documented and self._filing and self._filing.received_at < self._delivery.stop,
        }
        return tuple(flag for flag, applies in raised.items() if applies)

    def charges(self) -> dict[str, Charge]:
        """One for each month in which it flowed."""
        account, compensation, calendar = self._account, self.compensation, self._site.calendar
        months, waiting_for = compensation.by_month(calendar), self.waiting_for()
        formula = compensation.formula
        charges = {}
        for month, (mwh, paid) in months.items():
            charges[month] = Charge(
                customer=account.customer,
                kind=ChargeKind.REDISPATCH,
                service_month=month,
                status=RecordStatus.PROVISIONAL if waiting_for else RecordStatus.FINAL,
                description=f"Redispatch {account.title}",
                quantity=figure(mwh),
                unit="MWh",
                rate=None,
                amount_due=0 - paid,
                formula=formula if len(months) == 1 else f"{formula}; this is the part for {month}",
                inputs=compensation.inputs(),
                waiting_for=waiting_for,
                flags=self.flags(),
                tag_ids=tuple(self._tags_in(month, calendar)),
                redispatch=self._detail(month, paid, calendar),
            )
        return charges

    def _tags_in(self, month: str, calendar: Calendar) -> dict[str, TagFlow]:
        start, stop = calendar.month_span(month)
        return {
            tag_id: tag
            for tag_id, tag in self._account.flowed
            if any(flow.start < stop and start < flow.stop for flow in tag.flows)
        }

    def _detail(self, month: str, paid: Decimal, calendar: Calendar) -> RedispatchDetail:
        start, stop = calendar.month_span(month)
        return RedispatchDetail(
            event_id=self._order.event_id,
            plan_ids=tuple(sorted({tag.order.plan_id for tag in self._tags_in(month, calendar).values()})),
            flowgate_id=self._order.flowgate_id,
            resource_id=self._order.resource_id,
            kind=self._order.kind,
            direction=self._order.direction,
            start=max(start, self._delivery.start),
            stop=min(stop, self._delivery.stop),
            basis=self.compensation.basis,
            paid_to_customer=paid,
            filing_deadline=self.deadline,
            hours=tuple(hour for hour in self.compensation.priced_hours() if start <= hour.start < stop),
        )
