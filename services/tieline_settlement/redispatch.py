"""The life of redispatch records: when they are posted, replaced and made final."""

from bisect import bisect_left
from datetime import date, datetime, timedelta

from tieline.billing_terms import MOST_DOLLARS_PER_MWH
from tieline.calendar import DAY, HOUR
from tieline.machine.alarms import Alarms
from tieline.machine.context import Context, Refused
from tieline.messages.prices import IndexPublished
from tieline.messages.system import Severity, Tick
from tieline.messages.tag_model import TagType
from tieline.messages.tags import TagChanged
from tieline_settlement.account import Account, TagFlow
from tieline_settlement.assessment import Assessment
from tieline_settlement.compensation import can_move
from tieline_settlement.energy_index import EnergyIndex, price_conflicts
from tieline_settlement.flows import Delivery, flows_of
from tieline_settlement.ledger import Ledger
from tieline_settlement.opportunity import look_ahead
from tieline_settlement.review_notices import ReviewNotices
from tieline_settlement.spans import name_hours


class Redispatch:
    def __init__(self, context: Context, ledger: Ledger, alarms: Alarms) -> None:
        self._context, self._ledger, self._alarms = context, ledger, alarms
        self._calendar, self._settings = context.site.calendar, context.site.settlement
        self._notices = ReviewNotices(context, alarms)
        self._index = EnergyIndex(context)
        self.accounts = context.table(
            "accounts",
            Account,
            due=lambda account: account.due,
            group=lambda account: str(account.overdue_day) if account.overdue_day else None,
        )
        context.on(TagChanged, self._tag_changed)
        context.on(IndexPublished, self._index_published)
        context.on(Tick, self._tick)

    def _tag_changed(self, changed: TagChanged) -> None:
        record, tag = changed.record, changed.record.tag
        order = tag.redispatch
        if order is None or tag.tag_type is not TagType.EMERGENCY:
            return
        if not can_move(order.kind, order.direction):
            raise Refused(f"{tag.tag_id}: a {order.kind} resource cannot INC, so there is no rule to pay it by")
        account = Account(
            customer=tag.customer, event_id=order.event_id, resource_id=order.resource_id, direction=order.direction
        )
        if account.id not in self.accounts:
            self._ledger.refuse_if_sealed(self._calendar.month_of(tag.start))
        account = self.accounts.get(account.id) or account
        known = account.tags.get(tag.tag_id)
        if known and known.revision >= record.revision:
            return
        flows = flows_of(record, spill=order.spill)
        account = account.but(
            tags=account.tags | {tag.tag_id: TagFlow(revision=record.revision, order=order, flows=flows)},
            last_month=max(account.last_month, self._calendar.month_of(tag.stop)),
        )
        if flows == (known.flows if known else ()):
            self.accounts.put(account.id, account)
        elif account.ends_at and (ends_at := self._ends_at(account, account.delivery)):
            # A renewal. Its record catches up at midnight or at the end, not four times an hour.
            self.accounts.put(account.id, account.but(ends_at=ends_at))
        else:
            self.settle(account, repost=True)

    def _index_published(self, message: IndexPublished) -> None:
        if twice := price_conflicts([(hour.start, hour.price) for hour in message.prices]):
            raise Refused(f"prices: two different prices are given for {name_hours(twice, self._calendar)}")
        if wild := [hour.start for hour in message.prices if abs(hour.price) > MOST_DOLLARS_PER_MWH]:
            raise Refused(f"prices: beyond {MOST_DOLLARS_PER_MWH:,} $/MWh for {name_hours(wild, self._calendar)}")
        if not (changed := self._index.take(message)):
            return
        for account in self.accounts.values():
            if _may_use(account, changed) and (account.overdue_day or self._may_be_priced(account)):
                self.settle(account, repost=False)

    def _may_be_priced(self, account: Account) -> bool:
        """Spares a hydro account 24 assessments while its window fills hour by hour."""
        awaited = account.last_missing_hour
        return account.ends_at is None and (awaited is None or self._index.price(awaited) is not None)

    def _tick(self, _: Tick) -> None:
        now = self._context.now
        for _key, account in self.accounts.due(now):
            self.settle(account, repost=any(due and due <= now for due in (account.ends_at, account.restate_at)))

    def _ends_at(self, account: Account, delivery: Delivery | None) -> datetime | None:
        """None once it has ended: after a quiet spell, or as soon as the customer files for it."""
        if delivery is None or any(filing.received_at >= delivery.stop for filing in account.filings):
            return None
        ends_at = delivery.stop + timedelta(minutes=self._settings.quiet_minutes)
        return ends_at if self._context.now < ends_at else None

    def settle(self, account: Account, *, repost: bool) -> None:
        """Bring an account up to date. Without `repost`, an estimate is left standing until its prices are all in."""
        delivery, was_overdue = account.delivery, account.overdue_day
        ends_at = self._ends_at(account, delivery)
        midnight = self._calendar.at(self._calendar.day_of(self._context.now) + DAY)
        account = account.but(ends_at=ends_at, restate_at=midnight if ends_at else None)
        if delivery is None:
            self._ledger.post(account.id, {})
            account = self._notices.report_filing(account.but(check_at=None, overdue_day=None, provisional=False), None)
        else:
            assessment = Assessment(account, delivery, self._index.price, self._context.site, self._context.now)
            if repost or not (account.ends_at or assessment.compensation.missing_prices):
                self._ledger.post(account.id, assessment.charges())
                account = self._notices.report_flags(account, assessment.flags())
            account = self._notices.report_filing(self._watch(account, assessment), assessment.deadline)
        self.accounts.put(account.id, account)
        if was_overdue and not self.accounts.in_group(str(was_overdue)):
            self._alarms.clear("index_price_missing", str(was_overdue))

    def _watch(self, account: Account, assessment: Assessment) -> Account:
        """Raise an alarm for an overdue price, and note when time alone will next change the account."""
        now, missing = self._context.now, assessment.compensation.missing_prices
        grace = HOUR * (1 + self._settings.index_due_hours)
        overdue_day: date | None = None
        checks = []
        if overdue := [hour for hour in missing if hour + grace <= now]:
            overdue_day = self._calendar.day_of(overdue[0])
            text = f"The index is overdue for {name_hours(overdue, self._calendar)}. Records stay provisional."
            self._alarms.stand("index_price_missing", str(overdue_day), Severity.WARNING, text)
        elif missing:
            checks.append(missing[0] + grace)
        if assessment.awaits_filing:
            checks.append(assessment.deadline)
        return account.but(
            filing_business_days=assessment.filing_business_days,
            check_at=min(checks, default=None),
            last_missing_hour=max(missing, default=None),
            overdue_day=overdue_day,
            provisional=bool(assessment.waiting_for()),
        )

    def refresh_estimates(self) -> None:
        for account in self.accounts.values():
            if account.provisional:
                self.settle(account, repost=True)

    def forget_sealed(self) -> None:
        needed_from = []
        for key, account in self.accounts.items():
            if self._ledger.is_sealed(account.last_month) and not (
                account.provisional or account.filing_standing == "late"
            ):
                self._notices.withdraw(account)
                self._ledger.forget(key)
                self.accounts.delete(key)
            elif delivery := account.delivery:
                needed_from.append(delivery.start - HOUR)
        if sealed := self._ledger.sealed_through:
            self._index.forget_before(min([self._calendar.month_span(sealed)[1], *needed_from]))


def _may_use(account: Account, hours: list[datetime]) -> bool:
    """Whether any of the sorted `hours` can lie in one of the account's index windows."""
    for tag in account.tags.values():
        if tag.flows:
            first = bisect_left(hours, tag.flows[0].start - HOUR)
            if first < len(hours) and hours[first] < tag.flows[-1].stop + look_ahead(tag.order.kind):
                return True
    return False
