"""The dispatch service: curtailment, the resource stack, redispatch and Emergency e-Tags."""

from tieline.machine.context import Context
from tieline.messages.congestion import CongestionEventChanged, FlowgateAssessed, Level, ReplaceShiftFactors
from tieline.messages.dispatch import ApprovePlan, ExplainDenial, RejectPlan, SetDispatchMode, UpdateOffer
from tieline.messages.prices import PricesForecast
from tieline.messages.system import Tick
from tieline.messages.tag_model import TagType
from tieline.messages.tags import TagChanged
from tieline.messages.telemetry import TransferUseReported
from tieline_dispatch.books import Books
from tieline_dispatch.network import interval_of
from tieline_dispatch.ordering import Ordering
from tieline_dispatch.releasing import Releasing


class Dispatch:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.books = books = Books(context)
        self.ordering, self._releasing = Ordering(books), Releasing(books)

    def tick(self, _tick: Tick) -> None:
        books = self.books
        self.ordering.plans.announce_mode()
        books.network.forget_seen()
        books.offers.keep_up()
        books.denials.keep_up()
        changed = [books.cuts.follow(tag_id) for tag_id in books.tags.forget_ended()] + books.cuts.forget_reloaded()
        if books.orders.keep_up() or any(changed):
            books.episodes.report_all()
        self.ordering.expire_old()
        for _, reading in books.network.early.due(self._context.now):
            self.assessed(reading)
        if len(books.episodes.open):
            self._releasing.release_called_off()
            self.ordering.sweep()

    def assessed(self, reading: FlowgateAssessed) -> None:
        books, flowgate_id = self.books, reading.flowgate_id
        before = books.network.readings.get(flowgate_id)
        books.network.early.delete(flowgate_id)
        if flowgate_id not in books.site.flowgate_by_id:
            return
        if reading.at > self._context.now and interval_of(reading) > self._context.now:
            # It shows schedules and relief that have yet to start in the books, so it waits for the clock.
            books.network.early.put(flowgate_id, reading)
            return
        books.network.readings.put(flowgate_id, reading)
        if reading.call:
            books.episodes.answer(reading, reading.call)
        elif flowgate_id not in books.episodes.open:
            return
        self.ordering.consider(reading)
        self._releasing.consider(reading)
        self.ordering.sweep()
        if before and before.call and not reading.call:
            books.episodes.report(flowgate_id)

    def event_changed(self, event: CongestionEventChanged) -> None:
        books, flowgate_id = self.books, event.flowgate_id
        if event.level is Level.CONCLUDED:
            books.denials.lift_for_event(event.event_id)
        episode = books.episodes.open.get(flowgate_id)
        if episode is None or episode.event_id != event.event_id:
            return
        reading = books.network.readings[flowgate_id]
        if not event.level.calls_for_relief:
            books.network.readings.put(flowgate_id, reading.but(call=None))
            books.episodes.put(episode._replace(level=event.level, called_off="all", release_again_at=None))
        elif event.operator and episode.level.is_firm and not event.level.is_firm:
            books.network.readings.put(
                flowgate_id, reading.but(call=reading.call and reading.call.but(level=event.level))
            )
            books.episodes.put(episode._replace(level=event.level, called_off="firm", release_again_at=None))
        else:
            return
        self.ordering.withdraw(flowgate_id, f"The event is now at level {event.level}.")
        self._releasing.release_called_off()
        books.episodes.report(flowgate_id)

    def tag_changed(self, change: TagChanged) -> None:
        books, record = self.books, change.record
        old = books.tags.rows.get(record.tag.tag_id)
        if record.tag.tag_type is TagType.EMERGENCY:
            if record.tag.redispatch:
                books.denials.note(record, record.tag.redispatch, change.action)
                if books.orders.note_tag(record, change.action):
                    books.denials.note_loss(record, record.tag.redispatch)
                    self._make_up(f"{record.tag.redispatch.resource_id} cannot give what was asked.")
        elif books.tags.note(record) and len(books.episodes.open):
            if old:
                books.cuts.follow_drops(old)
            if flowgate_id := books.cuts.follow(record.tag.tag_id):
                books.episodes.report(flowgate_id)
            if books.orders.rests_on(record.tag) and books.orders.fit_to_capability():
                self._make_up(f"The tag {record.tag.tag_id} leaves a resource less capability.")
            if not record.priority.is_firm and (row := books.tags.rows.get(record.tag.tag_id)):
                self.ordering.sweep(row)

    def update_offer(self, update: UpdateOffer) -> None:
        self.books.offers.update(update)
        self.books.denials.lift_for_resource(update.resource_id)
        if self.books.orders.fit_to_capability():
            self._make_up(f"{update.resource_id} has less capability.")
        else:
            self.books.episodes.plan_again_soon()

    def note_prices(self, forecast: PricesForecast) -> None:
        self.books.offers.note_prices(forecast)
        self.books.episodes.plan_again_soon()

    def factors_replaced(self, _: ReplaceShiftFactors) -> None:
        self.books.offers.judge_again()
        for episode in self.books.episodes.open.values():
            self.ordering.withdraw(episode.flowgate_id, "Shift factors were replaced.")
            self.books.episodes.put(episode._replace(plan_again_at=None, swept_at=None, room_since=None))

    def _make_up(self, reason: str) -> None:
        """Plan first, so that congestion never hears that nothing is in force in between."""
        self.ordering.plan_again(reason)
        self.books.episodes.report_all()


def build(context: Context) -> None:
    dispatch = Dispatch(context)
    context.on(Tick, dispatch.tick)
    context.on(FlowgateAssessed, dispatch.assessed)
    context.on(CongestionEventChanged, dispatch.event_changed)
    context.on(TagChanged, dispatch.tag_changed)
    context.on(TransferUseReported, dispatch.books.tags.note_use)
    context.on(UpdateOffer, dispatch.update_offer)
    context.on(PricesForecast, dispatch.note_prices)
    context.on(ReplaceShiftFactors, dispatch.factors_replaced)
    context.on(ExplainDenial, dispatch.books.denials.explain)
    context.on(ApprovePlan, dispatch.ordering.approve)
    context.on(RejectPlan, dispatch.ordering.reject)
    context.on(SetDispatchMode, dispatch.ordering.set_mode)
