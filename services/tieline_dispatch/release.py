"""One release of a flowgate's relief, in the reverse of the order in which it was taken."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

from tieline.calendar import QUARTER_HOUR
from tieline.terms import Priority
from tieline_dispatch.books import Books
from tieline_dispatch.cut_book import NewLimit, TagCut
from tieline_dispatch.episodes import Episode
from tieline_dispatch.order import Order
from tieline_dispatch.planner.release import Held, Room
from tieline_dispatch.release_account import Part, ReleaseAccount
from tieline_dispatch.situation import NON_FIRM


class Release:
    def __init__(self, books: Books, episode: Episode, *, firm_only: bool) -> None:
        self._books, self._episode, self._now = books, episode, books.context.now
        self._cuts = {
            cut.tag_id: cut for cut in books.cuts.cuts.in_group(episode.flowgate_id) if cut.reloads_at is None
        }
        self._firm = [stage for stage in self._firm_stages() if stage]
        levels = [] if firm_only else sorted(NON_FIRM, reverse=True)
        self._non_firm = [stage for level in levels if (stage := self._stage(level))]
        self._given: list[tuple[Part, int]] = []
        self._handed: list[tuple[Part, str]] = []
        self.blocked_by: str | None = None

    @property
    def is_empty(self) -> bool:
        return not (self._firm or self._non_firm)

    def choose(self, room: Room) -> None:
        non_firm = [self._not_needed_elsewhere(stage) for stage in self._non_firm]
        everything = [part for stage in (*self._firm, *non_firm) for part in stage]
        if room.give_all([part.held for part in everything]):
            self._given = [(part, part.held.mw) for part in everything]
            return
        for stages in (self._firm, non_firm):
            for stage in filter(None, stages):
                given = room.give([part.held for part in stage])
                whole = [mw == part.held.mw and not given.out_of_room for part, mw in zip(stage, given.mw, strict=True)]
                self._given += [(part, mw) for part, mw, done in zip(stage, given.mw, whole, strict=True) if mw or done]
                for place, flowgate_id in given.blocked_by.items():
                    if self._is_called(flowgate_id) and not given.out_of_room:
                        self._handed.append((stage[place], flowgate_id))
                    else:
                        self.blocked_by = flowgate_id
                if given.out_of_room:
                    return
            if self.blocked_by:
                return

    def carry_out(self, reason: str) -> None:
        books, episode = self._books, self._episode
        plan_id = books.next_plan_id() if self._given else None
        why = f"Release of {episode.flowgate_id} in event {episode.event_id}, by plan {plan_id}"
        limits, orders = self._new_limits(), self._new_orders()
        if plan_id:
            books.context.emit(ReleaseAccount(books, episode, self._given).told(plan_id, reason, limits))
        firm = {tag_id for tag_id in limits if books.tags.rows[tag_id].priority.is_firm}
        books.cuts.reload((limits[tag_id] for tag_id in limits if tag_id in firm), self._now, why)
        for order in orders.values():
            books.orders.save(order, why)
        books.cuts.reload((limits[tag_id] for tag_id in limits if tag_id not in firm), self._redispatch_ends(), why)
        for part, flowgate_id in self._handed:
            if part.place is None and part.key in books.cuts.cuts:
                books.cuts.hand_over(part.key, flowgate_id)

    def _redispatch_ends(self) -> datetime:
        """Non-firm service returns only once the flowgate's last redispatch has ended."""
        pairs = ((order, pair) for order in self._books.orders.orders.values() for pair in order.pairs)
        own = ((order.start, pair.stop) for order, pair in pairs if pair.flowgate_id == self._episode.flowgate_id)
        return max([self._now, *(stop for start, stop in own if stop and stop > start)])

    def _firm_stages(self) -> Iterator[list[Part]]:
        point_to_point = self._stage(Priority.FIRM)
        beyond_share = [min(part.held.mw, self._cuts[part.key].last_resort_mw) for part in point_to_point]
        split = list(zip(point_to_point, beyond_share, strict=True))
        yield [part._replace(held=part.held._replace(mw=mw)) for part, mw in split if mw]
        yield self._stage(Priority.NETWORK_FIRM)
        for order in reversed(self._books.orders.orders.values()):
            for place, pair in reversed(list(enumerate(order.pairs))):
                if pair.flowgate_id == self._episode.flowgate_id and pair.stop is None:
                    held = Held(order.legs[pair.dec].point, order.legs[pair.inc].point, pair.mw)
                    yield [Part(held, order.plan_id, place)]
        yield [
            part._replace(held=part.held._replace(mw=part.held.mw - mw))
            for part, mw in split
            if not 0 < mw == part.held.mw
        ]

    def _stage(self, priority: Priority) -> list[Part]:
        rows = (self._books.tags.rows[tag_id] for tag_id in self._cuts)
        return [
            Part(Held(row.source, row.sink, self._cut_mw(self._cuts[row.id])), row.id)
            for row in rows
            if row.priority is priority
        ]

    def _cut_mw(self, cut: TagCut) -> int:
        """The most that lifting the limit would add, now, when its last step starts or in the coming intervals."""
        row, (start, limit_mw) = self._books.tags.rows[cut.tag_id], cut.steps[-1]
        call = self._books.network.readings[self._episode.flowgate_id].call
        moments = [start, self._now]
        if call:
            moments += (call.starts, self._now + QUARTER_HOUR, self._now + 2 * QUARTER_HOUR)
            moments += (then.starts for then in call.coming)
        return max(max(row.mw_at(max(moment, self._now)) for moment in moments) - (limit_mw or 0), 0)

    def _is_called(self, flowgate_id: str) -> bool:
        return flowgate_id != self._episode.flowgate_id and self._books.network.readings[flowgate_id].call is not None

    def _not_needed_elsewhere(self, stage: list[Part]) -> list[Part]:
        """A non-firm tag that counts on a flowgate with firm relief stays cut, for that flowgate."""
        books, free = self._books, []
        others = [
            episode
            for episode in books.episodes.open.values()
            if self._is_called(episode.flowgate_id) and books.episodes.firm_in_force(episode.flowgate_id)
        ]
        for part in stage:
            for other in others:
                factor = books.network.factor(other.flowgate_id, other.direction, part.held.source, part.held.sink)
                if factor >= books.site.relief.threshold:
                    self._handed.append((part, other.flowgate_id))
                    break
            else:
                free.append(part)
        return free

    def _new_limits(self) -> dict[str, NewLimit]:
        given_mw: Counter[str] = Counter()
        for part, mw in self._given:
            if part.place is None:
                given_mw[part.key] += mw
        limits = {}
        for tag_id, mw in given_mw.items():
            cut = self._cuts[tag_id]
            limit_mw = None if mw >= self._cut_mw(cut) else (cut.steps[-1][1] or 0) + mw
            limits[tag_id] = NewLimit(tag_id, limit_mw, cut.flowgate_id, max(cut.last_resort_mw - mw, 0))
        return limits

    def _new_orders(self) -> dict[str, Order]:
        """Pairs come latest first, so splitting one leaves the places of the rest as they were."""
        stored, at = self._books.orders.orders, self._books.orders.tags.next_mark()
        orders: dict[str, Order] = {}
        for part, flowgate_id in self._handed:
            if part.place is not None:
                order = orders.get(part.key, stored[part.key])
                pairs = (
                    pair._replace(flowgate_id=flowgate_id) if place == part.place else pair
                    for place, pair in enumerate(order.pairs)
                )
                orders[part.key] = order._replace(pairs=tuple(pairs))
        for part, mw in self._given:
            if part.place is not None:
                orders[part.key] = orders.get(part.key, stored[part.key]).with_pair_stopped(part.place, mw, at)
        return orders
