"""What is stored of a request, from its arrival until a week after it is over."""

from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from tieline.calendar import DAY, HOUR
from tieline.messages.request_model import (
    INCREMENT_OF_PRIORITY,
    Increment,
    RequestStatus,
    ServiceRequest,
    Study,
    Term,
)
from tieline_reservations.network import Points
from tieline_reservations.runs import Run, Runs, mw_in, total, within
from tieline_reservations.units import hour_of

KEPT_FOR = 7 * DAY


class Replaced(NamedTuple):
    """The forecast or the defender whose ATC a long-term request takes over."""

    request: ServiceRequest
    study: Study | None
    has_allowance: bool
    taken: Runs
    """The MW that it gives up when the request is confirmed."""


class Basis(NamedTuple):
    """What decides the impact of each MW. A resale has its parent's."""

    resold: ServiceRequest | None = None
    parent: Points | None = None
    study: Study | None = None
    has_allowance: bool = False
    replaced: Replaced | None = None


class Booking(NamedTuple):
    request: ServiceRequest
    position: int
    status: RequestStatus
    due: datetime
    """When a pending request lapses, or when any other is forgotten."""
    basis: Basis = Basis()
    revision: int = 0
    granted_mw: int = 0
    allowance_barred: bool = False
    capacity: Runs = ()
    """What may be tagged, once it is confirmed."""
    lent: Runs = ()
    """What is redirected to secondary points. It keeps its firm ATC, since it may come back."""
    capacity_revision: int = 0

    @property
    def is_confirmed(self) -> bool:
        return self.status is RequestStatus.CONFIRMED

    @property
    def evaluated_as(self) -> ServiceRequest:
        return self.basis.resold or self.request

    @property
    def asked(self) -> Run:
        """What it takes if it is confirmed."""
        return Run(*hours_of(self.request), self.granted_mw or self.request.mw)

    @property
    def holding(self) -> Runs:
        """The MW for which it holds ATC."""
        if self.is_confirmed:
            return total(*self.capacity, *self.lent) if self.lent else self.capacity
        return (self.asked,) if self.status.is_pending and self.request.type.awards_atc else ()


def hours_of(request: ServiceRequest) -> tuple[int, int]:
    return hour_of(request.start), hour_of(request.stop)


def stretches_of(booking: Booking) -> list[Run]:
    """Its term, cut wherever the MW that it replaces change, with those MW."""
    start, stop = hours_of(booking.request)
    taken = within(booking.basis.replaced.taken, start, stop) if booking.basis.replaced else ()
    edges = sorted({start, stop, *(edge for run in taken for edge in (run.start, run.stop))})
    return [Run(first, end, mw_in(taken, first)) for first, end in pairwise(edges)]


def increment_of(request: ServiceRequest) -> Increment:
    if request.term is Term.LONG:
        return Increment.YEARLY
    if stated := request.increment or INCREMENT_OF_PRIORITY.get(request.priority):
        return stated
    # Spring takes an hour from a day, a week or a month.
    days = (request.stop - request.start + HOUR) // DAY
    lengths = ((28, Increment.MONTHLY), (7, Increment.WEEKLY), (1, Increment.DAILY))
    return next((increment for least_days, increment in lengths if days >= least_days), Increment.HOURLY)
