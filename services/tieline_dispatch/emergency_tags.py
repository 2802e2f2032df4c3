"""Write an order's Emergency e-Tags, and keep them in step with it."""

from datetime import datetime
from itertools import pairwise

from tieline.calendar import MINUTE, ceil_to
from tieline.machine.context import Context
from tieline.messages.tag_model import Block, Profile, RedispatchOrder, Tag, TagType, mw_at
from tieline.messages.tags import RELIEF_HOLDER, CurtailTag, EndEmergencyTag, IssueEmergencyTag, ReviseEmergencyTag
from tieline.tagging import path_segments, tag_id_of
from tieline.terms import Direction, Priority, ResourceKind
from tieline_dispatch.offer_book import OfferBook
from tieline_dispatch.offer_terms import own_price
from tieline_dispatch.order import Order, Request

_LEAST_TIME_TO_ANSWER = 2 * MINUTE
_CODES = 1_000_000


class EmergencyTags:
    def __init__(self, context: Context, offers: OfferBook) -> None:
        self._context, self._site, self._offers = context, context.site, offers
        self._counters = context.table("counters", int)
        self.interval = context.site.relief.emergency_interval_minutes * MINUTE
        self.life = context.site.relief.emergency_tag_minutes * MINUTE // self.interval * self.interval

    def next_mark(self) -> datetime:
        return ceil_to(self._context.now, self.interval)

    def earliest_start(self) -> datetime:
        return ceil_to(self._context.now + self._site.dispatch.notice_minutes * MINUTE, self.interval)

    def issue(self, order: Order, resource_id: str, start: datetime) -> Request | None:
        """Ask for the resource's part from `start` on, if it has one."""
        if not (energy := self._energy(order, resource_id, start)):
            return None
        site, now, leg = self._site, self._context.now, order.legs[resource_id]
        resource = site.dispatch.resource_by_id[resource_id]
        terms = self._offers.terms(resource, start)
        ends = (leg.tagged_point, site.centroid)
        source, sink = ends if leg.direction is Direction.INC else reversed(ends)
        number = (self._counters.get("emergency_tag") or 0) + 1
        self._counters.put("emergency_tag", number)
        tag = Tag(
            tag_id=tag_id_of(site, site.provider, f"R{number % _CODES:06d}", source, sink),
            tag_type=TagType.EMERGENCY,
            customer=leg.customer,
            source_ba=site.point_by_id[source].balancing_authority,
            sink_ba=site.point_by_id[sink].balancing_authority,
            source=source,
            sink=sink,
            segments=path_segments(site, leg.customer, source, sink, Priority.NETWORK_FIRM, resource.contract),
            energy=energy,
            transmission=energy,
            comment=f"{leg.direction} of {resource_id} to relieve {order.flowgate_id}, by plan {order.plan_id}",
            redispatch=RedispatchOrder(
                event_id=order.event_id,
                plan_id=order.plan_id,
                flowgate_id=order.flowgate_id,
                resource_id=resource_id,
                kind=resource.kind,
                direction=leg.direction,
                forecast_price=own_price(terms, resource.kind, leg.direction, self._offers.market(start)),
                spill=resource.kind is ResourceKind.HYDRO and bool(terms.spill),
            ),
        )
        # An answer that comes before the start can be acted on without ever unbalancing INC and DEC.
        answer_by = min(max(start, now + _LEAST_TIME_TO_ANSWER), now + site.dispatch.answer_minutes * MINUTE)
        self._context.emit(IssueEmergencyTag(tag=tag, answer_by=answer_by))
        return Request(tag.tag_id, resource_id, start, energy)

    def follow(self, order: Order, request: Request, reason: str) -> Request:
        """Renew, lower or end a tag so that it carries what the order now asks."""
        now, emit = self._context.now, self._context.emit
        life_ends = request.start + self.life
        wanted = order.profile(request.resource_id, request.start, min(life_ends, order.lease))
        stop = wanted[-1].stop if wanted else request.start
        if (request.ends_at or life_ends) <= now:
            return request
        if request.ends_at is None and wanted:
            energy = self._energy(order, request.resource_id, request.start)
            if any(mw_at(request.energy, at) != mw_at(energy, at) for at in _edges(request.energy + energy, now, stop)):
                emit(ReviseEmergencyTag(tag_id=request.tag_id, energy=energy))
                request = request._replace(energy=energy)
        if stop < (request.ends_at or request.energy[-1].stop):
            emit(EndEmergencyTag(tag_id=request.tag_id, at=max(stop, now), reason=reason))
            request = request._replace(ends_at=stop)
        return self._bridge(request, wanted, stop, reason)

    def _bridge(self, request: Request, wanted: Profile, stop: datetime, reason: str) -> Request:
        """A profile changes only on a mark and only until its end is set; any other drop is a curtailment."""
        now = self._context.now
        edges = [*_edges(request.energy + wanted, now, stop), stop]
        limit = tuple(
            Block(start=at, stop=until, mw=mw_at(wanted, at))
            for at, until in pairwise(edges)
            if mw_at(wanted, at) < mw_at(request.energy, at)
        )
        if all(mw_at(request.limit, block.start) == block.mw for block in limit):
            return request
        for block in limit:
            self._context.emit(
                CurtailTag(
                    tag_id=request.tag_id,
                    holder=RELIEF_HOLDER,
                    limit_mw=block.mw,
                    start=block.start,
                    stop=block.stop,
                    reason=reason,
                )
            )
        return request._replace(limit=limit)

    def _energy(self, order: Order, resource_id: str, start: datetime) -> Profile:
        exact = order.profile(resource_id, start, min(start + self.life, order.lease))
        marked = (
            (ceil_to(block.start, self.interval), ceil_to(block.stop, self.interval), block.mw) for block in exact
        )
        return tuple(Block(start=begin, stop=end, mw=mw) for begin, end, mw in marked if begin < end)


def _edges(blocks: Profile, start: datetime, stop: datetime) -> list[datetime]:
    edges = {start, *(edge for block in blocks for edge in (block.start, block.stop))}
    return sorted(edge for edge in edges if start <= edge < stop)
