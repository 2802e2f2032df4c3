"""Puts a request to the rules, with the ATC and the closures of the moment."""

from functools import partial

from tieline.machine.context import Context
from tieline.messages.request_model import Decision, Shortfall, Term
from tieline_reservations.avoidance import TlrAvoidance
from tieline_reservations.book import Book
from tieline_reservations.booking import Booking, hours_of, increment_of, stretches_of
from tieline_reservations.ledger import FIRM_LEVEL
from tieline_reservations.units import hour_of
from tieline_reservations.validity import horizon


class Evaluation:
    def __init__(self, context: Context, book: Book, avoidance: TlrAvoidance) -> None:
        self._context, self._book, self._avoidance = context, book, avoidance

    def decide(self, booking: Booking) -> Decision:
        """The booking must hold nothing in the ledger."""
        request = booking.request
        start, stop = hours_of(request)
        start = max(start, self._book.hour)
        if request.term is Term.LONG and request.type.awards_atc:
            stretches = (run for run in stretches_of(booking) if run.stop > start)
            decisions = (self._long_term(booking, max(first, start), end, mw) for first, end, mw in stretches)
            return max(decisions, key=_trouble)
        level = request.priority.level
        # A resale is judged as it was written, though it holds ATC as its parent does.
        return self._book.short_term(booking._replace(basis=booking.basis._replace(resold=None))).decide(
            increment_of(request),
            self._book.ledger.lowest(level, start, stop),
            self._avoidance.closed_hours(firm=request.priority.is_firm, start=start, stop=stop),
            partial(self._book.describe_shortfalls, level, start, stop),
        )

    def _long_term(self, booking: Booking, start: int, stop: int, replaced_mw: int) -> Decision:
        """Flow-based paths need ATC within the short-term horizon, and one-to-one paths throughout."""
        ledger, paths = self._book.ledger, self._book.network.paths
        short_stop = min(stop, hour_of(horizon(self._context.site, self._context.now)))
        throughout = ledger.lowest(FIRM_LEVEL, start, stop)
        soon = ledger.lowest(FIRM_LEVEL, start, short_stop) if start < short_stop else None
        atc_w = [
            throughout[index] if path.one_to_one else soon[index] if soon else None for index, path in enumerate(paths)
        ]

        def describe(shortfalls: dict[int, Shortfall]) -> dict[int, Shortfall]:
            detailed: dict[int, Shortfall] = {}
            for one_to_one, until in ((True, stop), (False, short_stop)):
                alike = {path: found for path, found in shortfalls.items() if paths[path].one_to_one == one_to_one}
                detailed |= self._book.describe_shortfalls(FIRM_LEVEL, start, until, alike)
            return detailed

        return self._book.long_term(booking, replaced_mw).decide(atc_w, describe, outlasts_horizon=stop > short_stop)


def _trouble(decision: Decision) -> tuple[bool, bool]:
    """Of the stretches of a term, the first with the worst trouble speaks for the request."""
    return any(found.shortfall for found in decision.paths), not all(found.passed for found in decision.paths)
