"""The charges that follow from an account."""

from datetime import datetime
from decimal import Decimal

from tieline.calendar import Calendar
from tieline.messages.settlement import Charge, ChargeKind, Flag, RecordStatus, RedispatchDetail
from tieline.money import figure
from tieline.site.model import Site
from tieline_settlement.account import Account, TagFlow
from tieline_settlement.compensation import Compensation
from tieline_settlement.flows import Delivery
from tieline_settlement.opportunity import IndexLookup
from tieline_settlement.spans import name_hours


class Assessment:
    """An account that has flowed, as it stands at one moment."""

    def __init__(self, account: Account, delivery: Delivery, index: IndexLookup, site: Site, now: datetime) -> None:
        self._account, self._delivery, self._site = account, delivery, site
        self._order = account.flowed[0][1].order
        self.filing_business_days = account.filing_business_days or site.settlement.filing_business_days
        self.deadline = site.calendar.business_deadline(delivery.last_instant, self.filing_business_days)
        counted = [
            filing
            for filing in account.filings
            if account.standing_of(filing, self.deadline) in ("on_time", "accepted")
        ]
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
