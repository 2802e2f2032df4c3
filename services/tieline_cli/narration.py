"""Published messages in the desk's words."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import Any

from tieline.calendar import Calendar
from tieline.messages.base import Message
from tieline.messages.congestion import CongestionEventChanged, Level
from tieline.messages.dispatch import PlanChanged
from tieline.messages.reservations import RequestChanged
from tieline.messages.settlement import RecordPosted
from tieline.messages.system import AlarmRaised, MessageRefused
from tieline.messages.tags import TagChanged
from tieline.money import dollars

_MOST_CHARACTERS = 300


def clock(moment: datetime, calendar: Calendar) -> str:
    return f"{calendar.local(moment):%H:%M}"


def payment(customer: str, amount_due: Decimal) -> str:
    return f"{customer} {'pays' if amount_due >= 0 else 'is paid'} {dollars(abs(amount_due))}"


def _event(event: CongestionEventChanged, _: Calendar) -> str:
    standing = "has ended" if event.level is Level.CONCLUDED else f"is at level {event.level}"
    return f"Event {event.event_id} {standing}. {event.reason}"


def _plan(plan: PlanChanged, _: Calendar) -> str:
    return f"{'Release' if plan.kind == 'release' else 'Plan'} {plan.plan_id} is {plan.state}. {plan.account.summary}"


def _tag(change: TagChanged, calendar: Calendar) -> str:
    record, tag = change.record, change.record.tag
    what = f"{tag.source} to {tag.sink}, {record.priority}"
    if order := tag.redispatch:
        what = f"{order.direction} {order.resource_id}"
    span = f"{clock(tag.start, calendar)} to {clock(record.ends_at, calendar)}"
    reasons = "".join(f" {reason}" for reason in change.reasons)
    return f"{tag.tag_id} {change.action}: {what}, {tag.energy[0].mw:,} MW, {span}, {record.state}.{reasons}"


def _request(change: RequestChanged, _: Calendar) -> str:
    asked = change.request
    return (
        f"{change.customer}'s request for {asked.mw:,} MW of {asked.priority} service from {asked.por} to {asked.pod} "
        f"is {change.status}. {change.seller_comments}"
    ).strip()


def _record(record: RecordPosted, _: Calendar) -> str:
    return f"{record.record_id} ({record.status}): {payment(record.customer, record.amount_due)}. {record.description}"


def _alarm(alarm: AlarmRaised, _: Calendar) -> str:
    return f"{alarm.severity.upper()}: {alarm.text}"


def _refusal(refusal: MessageRefused, _: Calendar) -> str:
    return f"{refusal.service} refused {refusal.message_id or 'an entry'}: {refusal.reason}"


_SUMMARIES: dict[type[Message], Callable[[Any, Calendar], str]] = {
    CongestionEventChanged: _event,
    PlanChanged: _plan,
    TagChanged: _tag,
    RequestChanged: _request,
    RecordPosted: _record,
    AlarmRaised: _alarm,
    MessageRefused: _refusal,
}


def summary(message: Message, calendar: Calendar) -> str:
    if write := _SUMMARIES.get(type(message)):
        return write(message, calendar)
    fields = message.model_dump(mode="json", exclude_none=True).items()
    return " ".join(f"{name}={value}" for name, value in fields if not isinstance(value, dict | list))[
        :_MOST_CHARACTERS
    ]


def plan_actions(plan: PlanChanged) -> Iterator[str]:
    """One line for each cut and each pair."""
    account = plan.account
    for cut in account.cuts:
        if plan.kind == "release":
            left = "in full" if cut.limit_mw is None else f"to {cut.limit_mw:,} MW"
            yield f"reload {cut.priority:<4} {cut.tag_id} by {cut.mw:,} MW, {left}"
        else:
            yield f"cut {cut.priority:<4} {cut.tag_id} by {cut.mw:,} MW, for {cut.relief_mw:,.1f} MW of relief"
    for pair in account.pairs:
        line = f"INC {pair.inc} and DEC {pair.dec}, {pair.mw:,} MW"
        if plan.kind == "release":
            yield f"end {line}"
        else:
            rate = "" if pair.cost_per_mwh is None else f" at {dollars(pair.cost_per_mwh)}/MWh"
            yield f"{line}: {pair.relief_mw:,.1f} MW of relief{rate}, {dollars(pair.cost_per_hour)} an hour"
