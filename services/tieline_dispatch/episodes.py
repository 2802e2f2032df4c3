"""Each flowgate that has a call on dispatch or relief in force, and what congestion is told of it."""

from datetime import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from tieline.machine.alarms import Alarms
from tieline.machine.context import Context
from tieline.messages.congestion import FlowgateAssessed, Level, ReliefCall
from tieline.messages.dispatch import ReliefChanged
from tieline.terms import FlowDirection
from tieline_dispatch.cut_book import CutBook
from tieline_dispatch.network import Network
from tieline_dispatch.order_book import OrderBook
from tieline_dispatch.planner.problem import ZERO
from tieline_dispatch.tag_book import TagBook


class Episode(NamedTuple):
    flowgate_id: str
    event_id: str
    direction: FlowDirection
    level: Level
    plan_again_at: datetime | None = None
    known_need_mw: Decimal = ZERO
    """A need that has been looked at already. Only a rise past it by the deadband gets a plan early."""
    unrelieved_mw: Decimal = ZERO
    room_since: datetime | None = None
    least_room_mw: Decimal = ZERO
    swept_at: datetime | None = None
    called_off: Literal["firm", "all"] | None = None
    """Relief that the event no longer allows, whatever the readings say."""
    release_again_at: datetime | None = None
    advance_again_at: datetime | None = None
    known_advance_mw: Decimal = ZERO
    """As `plan_again_at` and `known_need_mw`, for the next hour's relief at a `b` level."""
    short_hour: datetime | None = None
    """The coming hour whose shortfall the desk has been told of."""

    def looked_at(self, *, in_advance: bool) -> tuple[Decimal, datetime | None]:
        return (
            (self.known_advance_mw, self.advance_again_at) if in_advance else (self.known_need_mw, self.plan_again_at)
        )

    def knowing(self, need_mw: Decimal, again_at: datetime, *, in_advance: bool) -> "Episode":
        if in_advance:
            return self._replace(known_advance_mw=need_mw, advance_again_at=again_at)
        return self._replace(known_need_mw=need_mw, plan_again_at=again_at)


class Episodes:
    def __init__(
        self, context: Context, network: Network, tags: TagBook, cuts: CutBook, orders: OrderBook, alarms: Alarms
    ) -> None:
        self._context, self._network, self._alarms = context, network, alarms
        self._tags, self._cuts, self._orders = tags, cuts, orders
        self.open = context.table("episodes", Episode)
        self._told = context.table("relief", ReliefChanged)
        context.gauge(
            "unrelieved_mw", "Relief that the latest plan could not find.", self._unrelieved_mw, label="flowgate"
        )

    def answer(self, reading: FlowgateAssessed, call: ReliefCall) -> None:
        episode = self.open.get(reading.flowgate_id)
        if episode is None or episode.event_id != call.event_id:
            fresh = Episode(reading.flowgate_id, call.event_id, call.direction, call.level)
            self.open.put(reading.flowgate_id, fresh)
            self.report(reading.flowgate_id)
        elif episode.level is not call.level:
            called_off = None if call.level.is_firm or episode.called_off == "all" else episode.called_off
            changed = episode._replace(level=call.level, plan_again_at=None, advance_again_at=None, swept_at=None)
            self.open.put(reading.flowgate_id, changed._replace(called_off=called_off))

    def put(self, episode: Episode) -> None:
        if episode != self.open.get(episode.flowgate_id):
            self.open.put(episode.flowgate_id, episode)

    def in_force(self, flowgate_id: str) -> bool:
        told = self._told.get(flowgate_id)
        return told is not None and told.in_force

    def firm_in_force(self, flowgate_id: str) -> bool:
        told = self._told.get(flowgate_id)
        return told is not None and told.firm_in_force

    def plan_again_soon(self) -> None:
        for episode in self.open.values():
            self.put(episode._replace(plan_again_at=None, advance_again_at=None))

    def report_all(self) -> None:
        for flowgate_id in self.open:
            self.report(flowgate_id)

    def report(self, flowgate_id: str) -> None:
        """Say what is held for the flowgate if that has changed, and close an episode that has nothing left."""
        episode, told, now = self.open.get(flowgate_id), self._told.get(flowgate_id), self._context.now
        if episode is None:
            return
        cuts = self._cuts.cuts.in_group(flowgate_id)
        pairs = (pair for order in self._orders.orders.values() for pair in order.pairs if pair.runs_past(now))
        redispatch_mw = sum(pair.mw for pair in pairs if pair.flowgate_id == flowgate_id)
        reading = self._network.readings.get(flowgate_id)
        called = reading is not None and reading.call is not None
        relief = ReliefChanged(
            flowgate_id=flowgate_id,
            revision=told.revision if told else 0,
            event_id=episode.event_id,
            in_force=bool(cuts or redispatch_mw),
            firm_in_force=bool(redispatch_mw) or any(self._tags.rows[cut.tag_id].priority.is_firm for cut in cuts),
            curtailed_tags=len(cuts),
            redispatch_mw=redispatch_mw,
            unrelieved_mw=episode.unrelieved_mw if called else ZERO,
        )
        is_news = relief.in_force or relief.unrelieved_mw or (told and (told.in_force or told.unrelieved_mw))
        if relief != told and is_news:
            self._told.put(flowgate_id, relief.but(revision=relief.revision + 1))
            self._context.emit(self._told[flowgate_id])
        if not relief.unrelieved_mw:
            self._alarms.clear("unrelieved", flowgate_id)
        if not relief.in_force:
            self._alarms.clear("release_blocked", flowgate_id)
            if not called:
                self.open.delete(flowgate_id)

    def _unrelieved_mw(self) -> dict[str, float]:
        told = {flowgate_id: float(relief.unrelieved_mw) for flowgate_id, relief in self._told.items()}
        return {flowgate.id: told.get(flowgate.id, 0.0) for flowgate in self._context.site.flowgates}
