"""Whose ATC a long-term request takes over: its own confirmed forecast's, or a defender's in a competition."""

from tieline.machine.context import Refused
from tieline.messages.request_model import RequestStatus, RequestType, Study, Term
from tieline_reservations.book import Book
from tieline_reservations.booking import Booking, Replaced, hours_of
from tieline_reservations.runs import negated, total, within


def replaced_by(book: Book, booking: Booking, study: Study | None) -> Replaced | None:
    if study and study.defender_id:
        defender = _defender(book, booking, study.defender_id)
        return Replaced(defender.request, defender.basis.study, defender.basis.has_allowance, defender.holding)
    request = booking.request
    forecast = book.bookings.get(request.forecast_id) if request.forecast_id else None
    if forecast is None:
        return None
    promised = (run for claim in _other_claims(book, booking, forecast) for run in claim.taken)
    free = within(total(*forecast.capacity, *negated(tuple(promised))), *hours_of(request))
    taken = total(*(run._replace(mw=min(run.mw, request.mw)) for run in free))
    return Replaced(forecast.request, forecast.basis.study, forecast.basis.has_allowance, taken)


def _other_claims(book: Book, booking: Booking, holder: Booking) -> list[Replaced]:
    pending = book.bookings.in_group(holder.request.request_id)
    return [other.basis.replaced for other in pending if other.basis.replaced and other.position != booking.position]


def _defender(book: Book, challenger: Booking, defender_id: str) -> Booking:
    """Only an offer will do: a request in study may be holding ATC that is not there."""
    request, defender = challenger.request, book.bookings.get(defender_id)
    if request.type is not RequestType.ORIGINAL or request.forecast or request.forecast_id:
        raise Refused("a defender is only for an original request that neither is nor names a forecast")
    if defender is None or defender.status is not RequestStatus.ACCEPTED:
        raise Refused(f"the defender {defender_id} is not an ACCEPTED request")
    held = defender.request
    if held.term is not Term.LONG or held.type is not RequestType.ORIGINAL or held.forecast or defender.basis.replaced:
        raise Refused(f"the defender {defender_id} is not a long-term deferral or renewal that holds its own ATC")
    if not within(defender.holding, *hours_of(request)):
        raise Refused(f"the defender {defender_id} is for other years")
    if _other_claims(book, challenger, defender):
        raise Refused(f"the defender {defender_id} already has a challenger")
    return defender
