"""What each reservation may be tagged for, and how redirects, resales and relinquishes move it."""

from tieline.machine.context import Context
from tieline.messages.request_model import RequestType
from tieline.messages.reservations import ReservationChanged
from tieline.messages.usage import DynamicCapacitySetAside, ForecastChanged, ReservationTagged
from tieline_reservations.book import Book, Usage
from tieline_reservations.booking import KEPT_FOR, Booking, Replaced, hours_of
from tieline_reservations.runs import Run, as_profile, least, negated, peaks, total
from tieline_reservations.tagged import Tagged
from tieline_reservations.units import hour_of
from tieline_reservations.validity import holder_of


class Capacity:
    def __init__(self, context: Context, book: Book, tagged: Tagged) -> None:
        self._context, self._book, self._tagged = context, book, tagged

    def shortage(self, child: Booking) -> str | None:
        """Why the parent cannot give what `child` asks of it, if it cannot."""
        request = child.request
        parent = self._book.bookings[request.related_id or ""]
        parent_id, holder = parent.request.request_id, holder_of(parent.request)
        promised = (
            other.asked for other in self._book.bookings.in_group(parent_id) if other.position != child.position
        )
        dynamic = (run for use in self._book.usage.in_group(parent_id) if use.customer == holder for run in use.tied_up)
        tagged = self._tagged.held(parent_id, *hours_of(request))
        free = total(*parent.capacity, *negated((*promised, *dynamic, *tagged)))
        free_mw = max(least(free, *hours_of(request)), 0)
        if child.asked.mw <= free_mw:
            return None
        return f"{parent_id} has only {free_mw} MW free in those hours, after pending requests, tags and forecasts"

    def confirm(self, booking: Booking) -> None:
        """Save a booking that has just been confirmed, and take its MW from its parent."""
        request, taken, bookings = booking.request, booking.asked, self._book.bookings
        given_up = Run(taken.start, taken.stop, -taken.mw)
        if (replaced := booking.basis.replaced) and replaced.request.forecast:
            self._take_from_forecast(replaced)
        if request.type.has_parent:
            parent = bookings[request.related_id or ""]
            lent = total(*parent.lent, taken) if request.is_secondary else parent.lent
            self._change(parent._replace(capacity=total(*parent.capacity, given_up), lent=lent))
            if request.type is RequestType.RELINQUISH:
                self._book.save(booking)
                if firm := bookings.get(parent.request.related_id or ""):
                    self._change(firm._replace(capacity=total(*firm.capacity, taken), lent=total(*firm.lent, given_up)))
                return
        self._change(booking._replace(capacity=(taken,)))
        self._stop_counting_forecasts_of(booking)

    def set_aside(self, event: DynamicCapacitySetAside) -> None:
        runs = peaks(event.capacity)
        until = runs[-1].stop if runs else self._book.hour
        key = f"dynamic|{event.reservation_id}"
        self._book.save_usage(Usage(key, event.reservation_id, event.customer, event.revision, until, runs))

    def note_tags(self, event: ReservationTagged) -> None:
        reservation = self._book.bookings.get(event.reservation_id)
        if reservation and reservation.is_confirmed:
            self._tagged.note(reservation, event)

    def forecast(self, event: ForecastChanged) -> None:
        """Under a reservation of ours a forecast is already in ATC. Under any other contract it takes its own."""
        key = f"forecast|{event.forecast_id}"
        if (known := self._book.usage.get(key)) and known.revision >= event.revision:
            return
        contract = self._book.bookings.get(event.contract)
        is_held = contract is not None and contract.is_confirmed and holder_of(contract.request) == event.customer
        usage = Usage(
            key,
            event.contract,
            event.customer,
            event.revision,
            until=hour_of(self._context.site.calendar.hours_of_day(event.day)[-1]) + 1,
            tied_up=peaks(event.untagged),
            level=event.priority.level,
            points=(event.por, event.pod),
            holding=() if is_held else peaks(event.profile),
        )
        self._book.save_usage(usage)

    def _take_from_forecast(self, replaced: Replaced) -> None:
        if forecast := self._book.bookings.get(replaced.request.request_id):
            self._change(forecast._replace(capacity=total(*forecast.capacity, *negated(replaced.taken))))

    def _stop_counting_forecasts_of(self, booking: Booking) -> None:
        for usage in self._book.usage.in_group(booking.request.request_id):
            if usage.holding and usage.customer == holder_of(booking.request):
                self._book.save_usage(usage._replace(holding=()))

    def _change(self, booking: Booking) -> None:
        request, oldest = booking.request, hour_of(self._context.now - KEPT_FOR)
        booking = booking._replace(
            capacity=tuple(run for run in booking.capacity if run.stop > oldest),
            lent=tuple(run for run in booking.lent if run.stop > oldest),
            capacity_revision=booking.capacity_revision + 1,
        )
        self._book.save(booking)
        if not request.forecast:
            # MW that stay behind the meter hold no ATC, so no tag may put them on the grid.
            kept_off = request.behind_meter_mw
            taggable = tuple(run._replace(mw=run.mw - kept_off) for run in booking.capacity if run.mw > kept_off)
            self._context.emit(
                ReservationChanged(
                    reservation_id=request.request_id,
                    revision=booking.capacity_revision,
                    customer=holder_of(request),
                    por=request.por,
                    pod=request.pod,
                    priority=request.priority,
                    capacity=as_profile(taggable),
                )
            )
