"""The queue: a request's way from arrival to confirmation, or to its end."""

from datetime import datetime

from tieline.calendar import MINUTE
from tieline.machine.alarms import Alarms
from tieline.machine.context import Context, Refused
from tieline.messages.request_model import Decision, RequestStatus, RequestType, ServiceRequest, Study, Term
from tieline.messages.reservations import (
    ConfirmRequest,
    DeclineRequest,
    RecordReservation,
    RecordStudy,
    RequestChanged,
    SubmitRequest,
    WithdrawRequest,
)
from tieline.messages.system import Severity
from tieline.terms import Priority
from tieline_reservations import validity
from tieline_reservations.allowances import AllowanceBar, has_allowance
from tieline_reservations.book import Book
from tieline_reservations.booking import KEPT_FOR, Basis, Booking, increment_of
from tieline_reservations.capacity import Capacity
from tieline_reservations.evaluation import Evaluation
from tieline_reservations.replacement import replaced_by

_MOST_COMMENT_CHARACTERS = 2000


class Queue:
    def __init__(self, context: Context, book: Book, evaluation: Evaluation, capacity: Capacity) -> None:
        self._context, self._book, self._evaluation, self._capacity = context, book, evaluation, capacity
        self._bar, self._alarms = AllowanceBar(context), Alarms(context)
        self._counters = context.table("counters", int)
        # Kept only while a request is pending, since each later event repeats the findings.
        self._decisions = context.table("decisions", Decision)

    def pending_count(self) -> int:
        return len(self._decisions)

    def submit(self, command: SubmitRequest) -> None:
        booking, faults = self._arrive(command.request, is_new=True)
        if faults:
            self._settle(booking, _without_findings(RequestStatus.INVALID, 0, "; ".join(faults)))
            return
        if command.request.term is Term.LONG and command.request.type.awards_atc:
            booking = self._with_study(booking._replace(allowance_barred=self._bar.note(booking.request)), None)
        self._settle(booking, self._evaluation.decide(booking))

    def record(self, command: RecordReservation) -> None:
        booking, faults = self._arrive(command.request, is_new=False)
        if faults:
            raise Refused(f"{command.request.request_id}: {'; '.join(faults)}")
        if command.request.forecast_id:
            booking = booking._replace(basis=Basis(replaced=replaced_by(self._book, booking, None)))
        self._settle(booking, _without_findings(RequestStatus.CONFIRMED, command.request.mw, "Confirmed elsewhere"))

    def confirm(self, command: ConfirmRequest) -> None:
        booking = self._pending(command.request_id, command.customer)
        if not booking.status.is_offer:
            raise Refused(f"{command.request_id} is still in study, so there is no offer to confirm")
        decision = self._decisions[command.request_id]
        self._settle(booking, decision.model_copy(update={"status": RequestStatus.CONFIRMED}))

    def withdraw(self, command: WithdrawRequest) -> None:
        booking = self._pending(command.request_id, command.customer)
        self._end(booking, RequestStatus.WITHDRAWN, "Withdrawn by the customer")

    def decline(self, command: DeclineRequest) -> None:
        self._end(self._pending(command.request_id), RequestStatus.DECLINED, command.reason)

    def record_study(self, command: RecordStudy) -> None:
        booking, study = self._pending(command.request_id), command.study
        if booking.status is not RequestStatus.STUDY:
            raise Refused(f"{command.request_id} is {booking.status}, not in study")
        if unknown := [name for name in study.needs_upgrades if name not in self._context.site.flowgate_by_id]:
            raise Refused(f"the site has no flowgate {unknown[0]}")
        if study.allowance and booking.request.priority is not Priority.NETWORK_FIRM:
            raise Refused("an allowance is only for network service")
        self._book.save(self._with_study(booking, study))
        self.review_studies(announcing=command.request_id)

    def review_studies(self, announcing: str | None = None) -> None:
        """Evaluate studied requests again, each against those ahead of it in the queue and none behind."""
        book = self._book
        waiting = sorted((book.bookings[request_id] for request_id in book.in_study), key=lambda found: found.position)
        first = next((index for index, booking in enumerate(waiting) if booking.basis.study), None)
        if first is None:
            return
        for booking in waiting[first:]:
            book.set_apart(booking)
        for booking in waiting[first:]:
            request_id = booking.request.request_id
            is_ready = booking.basis.study is not None and self._context.now < booking.request.stop
            decision = self._evaluation.decide(booking) if is_ready else None
            book.put_back(booking)
            if decision and (request_id == announcing or _differs(decision, self._decisions[request_id])):
                self._settle(booking, decision)

    def lapse(self) -> bool:
        """End what has run out of time, and say whether any ATC came back."""
        lapsed = False
        for request_id, _ in self._book.bookings.due(self._context.now):
            booking = self._book.bookings[request_id]
            if booking.due > self._context.now:  # its defender has just lapsed, and sent it back to study
                continue
            if booking.status.is_pending:
                why = "Not confirmed in time" if booking.status.is_offer else "Its term ended while it was in study"
                self._end(booking, RequestStatus.RETRACTED, why)
                lapsed = True
            else:
                self._book.forget(booking)
        self._bar.forget_the_past()
        return lapsed

    def _arrive(self, request: ServiceRequest, *, is_new: bool) -> tuple[Booking, list[str]]:
        site, now, bookings = self._context.site, self._context.now, self._book.bookings
        if request.request_id in bookings:
            raise Refused(f"the request id {request.request_id} is taken")
        position = (self._counters.get("position") or 0) + 1
        booking = Booking(request, position, RequestStatus.INVALID, now)
        faults = [
            *validity.naming_faults(request, site),
            *validity.product_faults(request),
            *validity.timing_faults(request, site, now, is_new=is_new),
        ]
        if request.forecast_id:
            faults += validity.forecast_faults(request, bookings.get(request.forecast_id))
        if request.type.has_parent and request.related_id:
            faults += validity.parent_faults(request, bookings.get(request.related_id))
            if not faults:
                booking = booking._replace(basis=_basis_from(bookings[request.related_id], request))
                faults += filter(None, [self._capacity.shortage(booking)])
        if is_new or not faults:
            self._counters.put("position", position)
        return booking, faults

    def _with_study(self, booking: Booking, study: Study | None) -> Booking:
        replaced = replaced_by(self._book, booking, study)
        allowed = has_allowance(booking.request, study, replaced, barred=booking.allowance_barred)
        return booking._replace(basis=booking.basis._replace(study=study, has_allowance=allowed, replaced=replaced))

    def _pending(self, request_id: str, customer: str | None = None) -> Booking:
        booking = self._book.bookings.get(request_id)
        if booking is None or customer not in (None, booking.request.customer):
            raise Refused(f"{customer or 'the queue'} has no request {request_id}")
        if not booking.status.is_pending:
            raise Refused(f"{request_id} is already {booking.status}")
        return booking

    def _end(self, booking: Booking, status: RequestStatus, why: str) -> None:
        self._settle(booking, _ended(self._decisions[booking.request.request_id], status, why))

    def _settle(self, booking: Booking, decision: Decision) -> None:
        """Give the booking the decision's standing, and announce it."""
        request = booking.request
        if decision.status is RequestStatus.ACCEPTED and request.preconfirmed:
            decision = decision.model_copy(update={"status": RequestStatus.CONFIRMED})
        # While an offer stood, a tag may have taken the parent's capacity.
        was_waiting = booking.status.is_pending and request.type.has_parent
        if decision.status is RequestStatus.CONFIRMED and was_waiting and (why := self._capacity.shortage(booking)):
            decision = _ended(decision, RequestStatus.REFUSED, why)
        status = decision.status
        booking = booking._replace(
            status=status, granted_mw=decision.granted_mw, revision=booking.revision + 1, due=self._due(request, status)
        )
        self._context.emit(
            RequestChanged(
                **dict(decision),
                request_id=request.request_id,
                revision=booking.revision,
                customer=request.customer,
                request=request,
                queue_position=booking.position,
                confirm_by=booking.due if status.is_offer else None,
                study=booking.basis.study if request.type.awards_atc else None,
            )
        )
        if request.term is Term.LONG:
            self._warn_if_blocking(request, decision)
        if status.is_pending:
            self._decisions.put(request.request_id, decision)
        else:
            self._decisions.delete(request.request_id)
        if status is RequestStatus.CONFIRMED:
            self._capacity.confirm(booking)
        else:
            self._book.save(booking)
        if request.term is Term.LONG and request.type is RequestType.ORIGINAL and not status.is_pending:
            self._close_competition(booking)

    def _close_competition(self, booking: Booking) -> None:
        """A defender's ATC goes to one of the two, so the first to leave the queue settles the other."""
        request_id, study = booking.request.request_id, booking.basis.study
        if booking.is_confirmed and study and study.defender_id:
            self._end(self._book.bookings[study.defender_id], RequestStatus.DECLINED, "Lost to a competing request")
        for challenger in self._book.bookings.in_group(request_id):
            if (findings := challenger.basis.study) and findings.defender_id == request_id:
                why = f"The defender is {booking.status}, so it is to be evaluated without credit"
                alone = self._with_study(challenger, findings.but(defender_id=None))
                self._settle(alone, _without_findings(RequestStatus.STUDY, 0, why))

    def _warn_if_blocking(self, request: ServiceRequest, decision: Decision) -> None:
        """A request in study holds ATC that is not there, which stops all other sales until someone acts."""
        short = [found.flowgate_id for found in decision.paths if found.shortfall]
        if decision.status is RequestStatus.STUDY and short:
            text = (
                f"{request.request_id} of {request.customer} waits for more ATC than {short[0]} has, and blocks sales"
            )
            self._alarms.stand("request_blocks_path", request.request_id, Severity.NOTICE, text)
        else:
            self._alarms.clear("request_blocks_path", request.request_id)

    def _due(self, request: ServiceRequest, status: RequestStatus) -> datetime:
        now, limits = self._context.now, self._context.site.reservations.confirm_minutes
        if status.is_offer:
            limit: datetime = now + getattr(limits, increment_of(request)) * MINUTE
            # An offer lapses when its service would begin, but the customer always has the hourly limit.
            return min(limit, max(request.start, now + limits.hourly * MINUTE), request.stop)
        if status is RequestStatus.STUDY:
            return request.stop
        return (max(request.stop, now) if status is RequestStatus.CONFIRMED else now) + KEPT_FOR


def _basis_from(parent: Booking, request: ServiceRequest) -> Basis:
    if request.type is RequestType.RESALE:
        return parent.basis._replace(resold=parent.evaluated_as)
    return Basis(parent=parent.evaluated_as.evaluated_points)


def _without_findings(status: RequestStatus, granted_mw: int, comments: str) -> Decision:
    return Decision(status=status, granted_mw=granted_mw, seller_comments=comments[:_MOST_COMMENT_CHARACTERS])


def _ended(decision: Decision, status: RequestStatus, why: str) -> Decision:
    return decision.model_copy(update={"status": status, "granted_mw": 0, "seller_comments": why})


def _differs(new: Decision, old: Decision) -> bool:
    return (new.status, new.seller_comments) != (old.status, old.seller_comments)
