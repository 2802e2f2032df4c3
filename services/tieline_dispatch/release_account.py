"""A release's account of itself."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from tieline.messages.dispatch import PlanAccount, PlanChanged, PlanCut, PlanFlow, PlanMove, PlanPair, PlanState
from tieline.terms import Priority
from tieline_dispatch.books import Books
from tieline_dispatch.cut_book import NewLimit
from tieline_dispatch.episodes import Episode
from tieline_dispatch.network import limit_toward
from tieline_dispatch.order import Order
from tieline_dispatch.planner.account import MOST_LISTED, counted, priced_pair
from tieline_dispatch.planner.grid import from_units
from tieline_dispatch.planner.problem import ZERO, Pair, direction_of
from tieline_dispatch.planner.release import Held
from tieline_dispatch.plans import with_reading


class Part(NamedTuple):
    """Some MW of a tag's cut, or a pair by its plan and its place there."""

    held: Held
    key: str
    place: int | None = None


class ReleaseAccount:
    def __init__(self, books: Books, episode: Episode, given: Sequence[tuple[Part, int]]) -> None:
        self._books, self._episode, self._given = books, episode, given
        self._reloaded_mw: Counter[str] = Counter()
        self._moved_mw: Counter[str] = Counter()
        self._pairs: list[PlanPair] = []
        self._orders_of: dict[str, dict[str, Order]] = {}
        for part, mw in given:
            if part.place is None:
                self._reloaded_mw[part.key] += mw
                continue
            order = books.orders.orders[part.key]
            pair = order.pairs[part.place]
            spread = order.legs[pair.inc].price - order.legs[pair.dec].price
            factor = self._factor(part.held.source, part.held.sink)
            self._pairs.append(priced_pair(Pair(pair.inc, pair.dec, mw, pair.flowgate_id), spread, factor))
            for resource_id in (pair.inc, pair.dec):
                self._moved_mw[resource_id] += mw
                self._orders_of.setdefault(resource_id, {})[order.plan_id] = order

    def told(self, plan_id: str, reason: str, limits: Mapping[str, NewLimit]) -> PlanChanged:
        books, episode, pairs, reloaded_mw = self._books, self._episode, self._pairs, self._reloaded_mw
        by_priority: Counter[Priority] = Counter()
        for tag_id, mw in reloaded_mw.items():
            by_priority[books.tags.rows[tag_id].priority] += mw
        redispatch_mw = sum(pair.mw for pair in pairs)
        deeds = [f"end {redispatch_mw:,} MW of redispatch"] if pairs else []
        if reloaded_mw:
            deeds.append(f"reload {reloaded_mw.total():,} MW on {counted(len(reloaded_mw), 'tag')}")
        return PlanChanged(
            plan_id=plan_id,
            revision=1,
            state=PlanState.ISSUED,
            kind="release",
            event_id=episode.event_id,
            flowgate_id=episode.flowgate_id,
            reading_id=books.network.readings[episode.flowgate_id].reading_id,
            made_at=books.context.now,
            starts=books.context.now,
            redispatch_starts=books.orders.tags.next_mark() if pairs else None,
            reason=reason,
            account=PlanAccount(
                summary=f"To release {episode.flowgate_id}, {' and '.join(deeds)}.",
                flows=tuple(self._flows()),
                cuts=tuple(self._reload(limits[tag_id], mw) for tag_id, mw in reloaded_mw.most_common(MOST_LISTED)),
                tag_count=len(reloaded_mw),
                mw_by_priority=dict(sorted(by_priority.items())),
                pairs=tuple(pairs[:MOST_LISTED]),
                moves=tuple(self._move(*move) for move in self._moved_mw.most_common(MOST_LISTED)),
                redispatch_total_mw=redispatch_mw,
                cost_per_hour=sum((pair.cost_per_hour for pair in pairs), ZERO),
            ),
        )

    def _factor(self, source: str, sink: str) -> Decimal:
        return self._books.network.factor(self._episode.flowgate_id, self._episode.direction, source, sink)

    def _reload(self, new: NewLimit, mw: int) -> PlanCut:
        row = self._books.tags.rows[new.tag_id]
        factor = self._factor(row.source, row.sink)
        return PlanCut(
            tag_id=row.id,
            priority=row.priority,
            flowgate_id=new.flowgate_id,
            factor=factor,
            mw=mw,
            limit_mw=new.limit_mw,
            relief_mw=factor * mw,
        )

    def _move(self, resource_id: str, mw: int) -> PlanMove:
        orders = list(self._orders_of[resource_id].values())
        leg = orders[0].legs[resource_id]
        tag_ids = tuple(one.tag_id for order in orders for one in order.requests if one.resource_id == resource_id)
        return PlanMove(resource_id=resource_id, direction=leg.direction, mw=mw, price=leg.price, tag_ids=tag_ids)

    def _flows(self) -> Iterator[PlanFlow]:
        books, episode = self._books, self._episode
        injections: Counter[str] = Counter()
        for part, mw in self._given:
            injections[part.held.source] += mw
            injections[part.held.sink] -= mw
        effects = books.network.grid.effects(injections)
        readings = sorted(books.network.monitored(), key=lambda reading: reading.flowgate_id != episode.flowgate_id)
        for reading in readings[:MOST_LISTED]:
            own = reading.flowgate_id == episode.flowgate_id
            direction = episode.direction if own else direction_of(reading.flow_mw)
            before_mw = reading.flow_mw + direction.sign * books.network.most_unseen_mw(reading, direction)
            flow = PlanFlow(
                flowgate_id=reading.flowgate_id,
                direction=direction,
                limit_mw=limit_toward(reading, direction),
                before_mw=before_mw,
                after_mw=before_mw + from_units(effects[reading.flowgate_id]),
                needed_mw=ZERO,
                unrelieved_mw=ZERO,
            )
            yield with_reading(books, flow)
