"""Simulated customers: they approve every Emergency e-Tag, and file their costs when its event is over."""

from datetime import datetime
from decimal import Decimal

from tieline.messages.base import Message
from tieline.messages.congestion import CongestionEventChanged, Level
from tieline.messages.costs import Costs, Documented, FileCosts, FuelUse
from tieline.messages.tag_model import TagRecord, TagState
from tieline.messages.tags import ApproveTag, TagChanged
from tieline.terms import Direction, ResourceKind


def _gas(heat_rate: int, price: str, start_up: int = 0) -> Documented:
    fuel_use = FuelUse(heat_rate_btu_per_kwh=Decimal(heat_rate), price_per_mmbtu=Decimal(price))
    return Documented(fuel_use=fuel_use, variable_om_per_mwh=Decimal(3), costs=Costs(start_up=Decimal(start_up)))


_FILINGS = {
    (ResourceKind.THERMAL, Direction.INC): _gas(11_500, "5.10", start_up=600),
    (ResourceKind.THERMAL, Direction.DEC): _gas(7_000, "3.80"),
    (ResourceKind.VARIABLE, Direction.DEC): Documented(lost_credits_per_mwh=Decimal(20)),
}


class Customers:
    def __init__(self) -> None:
        self._unanswered: dict[str, ApproveTag] = {}
        self._redispatched: dict[str, dict[str, TagRecord]] = {}
        self._ended: set[str] = set()

    def hear(self, message: Message) -> None:
        if isinstance(message, TagChanged) and (order := message.record.tag.redispatch):
            record, tag_id = message.record, message.record.tag.tag_id
            self._redispatched.setdefault(order.event_id, {})[tag_id] = record
            if record.state is TagState.PENDING:
                self._unanswered[tag_id] = ApproveTag(tag_id=tag_id, customer=record.tag.customer)
        elif isinstance(message, CongestionEventChanged) and message.level is Level.CONCLUDED:
            self._ended.add(message.event_id)

    def approvals(self) -> list[ApproveTag]:
        return [self._unanswered.pop(tag_id) for tag_id in sorted(self._unanswered)]

    def filings(self, now: datetime) -> list[FileCosts]:
        filings = []
        for event_id in sorted(self._ended):
            records = self._redispatched.get(event_id, {}).values()
            if all(record.is_over(now) for record in records):
                by_move = {(one.resource_id, one.direction): one for one in map(_filing, records) if one}
                filings += [by_move[move] for move in sorted(by_move)]
                self._redispatched.pop(event_id, None)
                self._ended.remove(event_id)
        return filings


def _filing(record: TagRecord) -> FileCosts | None:
    order = record.tag.redispatch
    if order is None or not any(record.flow_mw(moment) for moment in record.changes()):
        return None
    return FileCosts(
        customer=record.tag.customer,
        event_id=order.event_id,
        resource_id=order.resource_id,
        direction=order.direction,
        documented=_FILINGS.get((order.kind, order.direction)),
    )
