"""The redispatch in force: placed, renewed, kept within capability, and stopped."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from tieline.calendar import QUARTER_HOUR, floor_to, steps
from tieline.machine.alarms import Alarms
from tieline.machine.context import Context
from tieline.messages.system import Severity
from tieline.messages.tag_model import Tag, TagRecord
from tieline.messages.tags import RELIEF_HOLDER
from tieline.model import MOST_MW
from tieline.terms import Direction, ResourceKind
from tieline_dispatch.cut_book import CutBook
from tieline_dispatch.emergency_tags import EmergencyTags
from tieline_dispatch.network import Network
from tieline_dispatch.offer_book import OfferBook
from tieline_dispatch.order import HeldPair, Leg, Order
from tieline_dispatch.planner.problem import Pair

_LEASE = 2 * QUARTER_HOUR


def _next_duty(order: Order) -> datetime:
    """Its end if its tags already reach that, or else its renewal."""
    ends_at = order.ends_at
    return ends_at if ends_at and ends_at <= order.lease else order.lease - QUARTER_HOUR


class OrderBook:
    def __init__(self, context: Context, network: Network, cuts: CutBook, offers: OfferBook, alarms: Alarms) -> None:
        self._context, self._network, self._cuts, self._offers, self._alarms = context, network, cuts, offers, alarms
        self._resources = context.site.dispatch.resource_by_id
        self.tags = EmergencyTags(context, offers)
        self.orders = context.table("orders", Order, due=_next_duty)

    def place(
        self,
        plan_id: str,
        event_id: str,
        flowgate_id: str,
        start: datetime,
        pairs: Sequence[Pair],
        prices: Mapping[str, Decimal],
        *,
        next_hour: bool,
    ) -> Order:
        held = tuple(HeldPair(*pair) for pair in pairs)
        order = Order(plan_id, event_id, flowgate_id, start, floor_to(start, QUARTER_HOUR) + _LEASE, start, held, {})
        legs = {name: self._leg(name, mw, prices[name], start) for name, mw in order.moved_mw(start).items()}
        self.save(order._replace(legs=legs, next_hour=next_hour), f"Redispatch by plan {plan_id}", next_hour=next_hour)
        return self.orders[plan_id]

    def save(self, order: Order, reason: str, *, next_hour: bool | None = None) -> None:
        """Store an order, and bring its tags and its expected effect into line with it."""
        self._expect_changes(self.orders.get(order.plan_id), order, next_hour)
        now, tags = self._context.now, self.tags
        requests = [
            tags.follow(order, request, reason) for request in order.requests if request.start + tags.life > now
        ]
        tagged_until = order.tagged_until
        while tagged_until < order.lease:
            requests += filter(None, (tags.issue(order, resource_id, tagged_until) for resource_id in order.legs))
            tagged_until += tags.life
        for resource_id, leg in order.legs.items():
            if leg.purchase_mw:
                self._curtail_purchase(order, resource_id, leg)
        if order.ends_at and order.ends_at <= max(now, order.start):
            self.orders.delete(order.plan_id)
        else:
            self.orders.put(order.plan_id, order._replace(requests=tuple(requests), tagged_until=tagged_until))

    def moved_mw(self, moment: datetime) -> Counter[str]:
        moved: Counter[str] = Counter()
        for order in self.orders.values():
            moved.update(order.moved_mw(moment))
        return moved

    def injections_mw(self, moment: datetime) -> Counter[str]:
        injections: Counter[str] = Counter()
        for order in self.orders.values():
            for at, point, mw in order.injections():
                injections[point] += mw if at <= moment else 0
        return injections

    def rests_on(self, tag: Tag) -> bool:
        """Whether the tag may carry the output of a resource that is being redispatched."""
        legs = (leg for order in self.orders.values() for leg in order.legs.values())
        return any((leg.customer, leg.point) == (tag.customer, tag.source) for leg in legs)

    def keep_up(self) -> bool:
        """Renew what is due. True if any redispatch changed or ended."""
        now, due = self._context.now, self.orders.due(self._context.now)
        if not due:
            return False
        for plan_id, order in due:
            if order.lease < min(now, order.ends_at or now):
                text = f"The Emergency e-Tags of plan {plan_id} lapsed before they could be renewed."
                self._alarms.once("redispatch_lapsed", plan_id, Severity.CRITICAL, text)
                for resource_id in order.legs:
                    order = order.with_resource_lowered(resource_id, MOST_MW, order.lease)
                self.save(order, "Lapsed")
            elif order.ends_at and order.ends_at <= now:
                self.orders.delete(plan_id)
        self.fit_to_capability()
        lease = floor_to(now, QUARTER_HOUR) + _LEASE
        for _, order in self.orders.due(now):
            # A successor needs an answer, which nobody can give for a time that may have passed.
            renewed = min(lease, order.tagged_until) if self._context.catching_up else lease
            if renewed > order.lease:
                self.save(order._replace(lease=renewed), "Renewed")
        return True

    def fit_to_capability(self) -> bool:
        """Lower any resource that can no longer give what it was asked. True if one was."""
        if not len(self.orders):
            return False
        mark, lowered = self.tags.next_mark(), False
        last = max(floor_to(self._context.now, QUARTER_HOUR) + _LEASE, *(order.lease for order in self.orders.values()))
        for at in sorted({mark, *steps(floor_to(mark, QUARTER_HOUR) + QUARTER_HOUR, last, QUARTER_HOUR)}):
            left_mw: dict[str, int] = {}
            for order in self.orders.values():
                if order.start <= at and (fitted := self._fitted(order, at, left_mw)) != order:
                    self.save(fitted, "A resource in its pair can no longer give as much")
                    lowered = True
        return lowered

    def note_tag(self, record: TagRecord, action: str) -> bool:
        """Follow a tag that will not flow as asked, and stop its partners with it. True if anything changed."""
        tag, now = record.tag, self._context.now
        order = self.orders.get(tag.redispatch.plan_id) if tag.redispatch else None
        request = next((one for one in order.requests if one.tag_id == tag.tag_id), None) if order else None
        if order is None or request is None:
            return False
        changed, resource_id, lost_at = order, request.resource_id, record.flows_until
        if record.state.is_final and record.flows_from is None:
            lost_at = request.start
        elif action == "revision_denied":
            lost_at = min(record.ends_at, self.tags.next_mark())
        if lost_at is not None:
            lost_at = max(lost_at, request.start)
            if request.ends_at is not None and request.ends_at <= lost_at:
                return False
            changed = order.with_resource_lowered(resource_id, MOST_MW, max(lost_at, now))
            changed = changed._replace(
                legs=order.legs | {resource_id: order.legs[resource_id]._replace(lost_at=lost_at)}
            )
            if action != "revision_denied":
                ended = (one._replace(ends_at=lost_at) if one is request else one for one in order.requests)
                changed = changed._replace(requests=tuple(ended))
        for limit in record.limits:
            at = max(limit.start, now, request.start)
            if limit.holder != RELIEF_HOLDER and at < limit.stop:
                changed = changed.with_resource_lowered(
                    resource_id, abs(changed.moved_mw(at)[resource_id]) - limit.mw, at
                )
        if changed == order:
            return False
        self.save(changed, f"Its partner {resource_id} cannot give what was asked")
        return True

    def _fitted(self, order: Order, at: datetime, left_mw: dict[str, int]) -> Order:
        """Older orders come first and take their share of `left_mw`."""
        for resource_id, leg in order.legs.items():
            if resource_id not in left_mw:
                left_mw[resource_id] = self._capability_mw(resource_id, leg, at)
            most_mw = min(left_mw[resource_id], self._carried_mw(leg, at))
            order = order.with_resource_lowered(resource_id, abs(order.moved_mw(at)[resource_id]) - most_mw, at)
        for resource_id, mw in order.moved_mw(at).items():
            left_mw[resource_id] -= abs(mw)
        return order

    def _capability_mw(self, resource_id: str, leg: Leg, at: datetime) -> int:
        resource, site = self._resources.get(resource_id), self._context.site
        if resource is None or leg.tagged_point not in site.point_by_id or resource.customer != leg.customer:
            return 0
        if resource.exemption or not resource.controllable or site.calendar.day_of(at) >= resource.designated_until:
            return 0
        offer = self._offers.capability(resource, self._offers.terms(resource, at), at)
        return offer.inc_mw if leg.direction is Direction.INC else offer.dec_mw

    def _carried_mw(self, leg: Leg, at: datetime) -> int:
        """A purchase can give up only what the tags that were curtailed for it still carry."""
        if not leg.purchase_mw:
            return MOST_MW
        carried_mw = 0
        for tag_id, mw in leg.purchase_mw.items():
            if self._cuts.flowing_mw(tag_id, at) < mw:
                return carried_mw + self._cuts.flowing_mw(tag_id, at)
            carried_mw += mw
        return carried_mw

    def _leg(self, resource_id: str, mw: int, price: Decimal, start: datetime) -> Leg:
        resource, purchase_mw = self._resources[resource_id], {}
        tagged_point, left_mw = resource.point, -mw
        if resource.kind is ResourceKind.MARKET:
            for row in self._offers.purchase_tags(resource, start):
                free_mw = self._cuts.allowed_mw(row, start) - self._cuts.resupplied_mw(row.id, start)
                if (taken_mw := min(left_mw, free_mw)) > 0:
                    purchase_mw[row.id], tagged_point = taken_mw, row.sink
                    left_mw -= taken_mw
        direction = Direction.INC if mw > 0 else Direction.DEC
        return Leg(direction, resource.customer, resource.point, tagged_point, price, purchase_mw)

    def _curtail_purchase(self, order: Order, resource_id: str, leg: Leg) -> None:
        resupplied, taken_mw = order.profile(resource_id, order.start, order.lease), 0
        for tag_id, most_mw in leg.purchase_mw.items():
            shares = (block.but(mw=min(block.mw - taken_mw, most_mw)) for block in resupplied if block.mw > taken_mw)
            self._cuts.resupply(tag_id, order.plan_id, tuple(shares))
            taken_mw += most_mw

    def _expect_changes(self, old: Order | None, new: Order, next_hour: bool | None) -> None:
        changes: dict[datetime, Counter[str]] = {}
        for order, sign in ((new, 1), (old, -1)):
            for at, point, mw in order.injections() if order else ():
                changes.setdefault(at, Counter())[point] += sign * mw
        for at, injections in changes.items():
            self._network.expect(at, injections, next_hour=next_hour)
