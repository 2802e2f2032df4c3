"""The reservations service: requests and ATC in; decisions, reservations and postings out."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

from tieline.calendar import HOUR, MINUTE, floor_to
from tieline.machine.context import Context
from tieline.messages import atc, reservations, usage
from tieline.messages.base import Message
from tieline.messages.congestion import CongestionEventChanged, ReplaceShiftFactors
from tieline.messages.system import Tick
from tieline_reservations.avoidance import TlrAvoidance
from tieline_reservations.book import Book
from tieline_reservations.capacity import Capacity
from tieline_reservations.evaluation import Evaluation
from tieline_reservations.postings import Postings
from tieline_reservations.queue import Queue
from tieline_reservations.tagged import Tagged

M = TypeVar("M", bound=Message)


class _Service:
    """Posting ATC and reviewing the long-term queue wait for the next minute, so a burst of requests costs one."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._chores = context.table("chores", datetime)
        self._book = book = Book(context)
        self._avoidance = avoidance = TlrAvoidance(context, book)
        self._postings = Postings(context, book, avoidance)
        self._tagged = Tagged(context)
        capacity = Capacity(context, book, self._tagged)
        self._queue = queue = Queue(context, book, Evaluation(context, book, avoidance), capacity)

        self._on(reservations.SubmitRequest, queue.submit)
        self._on(reservations.RecordReservation, queue.record)
        self._on(reservations.ConfirmRequest, queue.confirm)
        self._on(reservations.WithdrawRequest, queue.withdraw)
        self._on(reservations.DeclineRequest, queue.decline)
        self._on(reservations.RecordStudy, queue.record_study)
        self._on(atc.SetAtc, book.set_atc)
        self._on(usage.ForecastChanged, capacity.forecast)
        self._on(ReplaceShiftFactors, lambda _: book.restate())
        context.on(usage.DynamicCapacitySetAside, capacity.set_aside)
        context.on(usage.ReservationTagged, capacity.note_tags)
        context.on(atc.ReportAtc, self._postings.report)
        context.on(atc.SetTlrAvoidance, lambda command: self._post_if(avoidance.set(command)))
        context.on(CongestionEventChanged, lambda change: self._post_if(avoidance.follow(change)))
        context.on(Tick, self._tick)

        context.gauge("requests_pending", "Service requests that await a confirmation or a study.", queue.pending_count)
        context.gauge("requests_in_study", "Requests in the long-term pending queue.", lambda: len(book.in_study))
        context.gauge("paths_closed", "Paths with TLR avoidance in a coming hour.", avoidance.closed_count)

    def _on(self, kind: type[M], handler: Callable[[M], None]) -> None:
        self._context.on(kind, handler)
        self._context.on(kind, lambda _: self._atc_changed())

    def _atc_changed(self) -> None:
        soon, due = floor_to(self._context.now, MINUTE) + MINUTE, self._chores.get("post")
        if due is not None and soon < due:
            self._chores.put("post", soon)

    def _post_if(self, changed: bool) -> None:
        if changed and self._context.catching_up:
            self._atc_changed()
        elif changed:
            self._postings.post_changes()

    def _tick(self, _: Tick) -> None:
        now = self._context.now
        self._book.forget_the_past()
        self._tagged.forget_the_past()
        if self._queue.lapse():
            self._atc_changed()
        closures_changed = self._avoidance.tick()
        is_due = (self._chores.get("post") or now) <= now
        if (is_due or closures_changed) and not self._context.catching_up:
            self._queue.review_studies()
            self._postings.post_changes()
            self._chores.put("post", floor_to(now, HOUR) + HOUR)


def build(context: Context) -> None:
    _Service(context)
