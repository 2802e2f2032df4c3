"""What ordinary tags hold of each reservation. A row for each week keeps the cost of one more tag flat."""

from collections.abc import Iterator
from typing import NamedTuple

from tieline.machine.context import Context
from tieline.messages.usage import ReservationTagged
from tieline_reservations.booking import Booking, hours_of
from tieline_reservations.grid import WEEK_HOURS, weeks_of
from tieline_reservations.runs import Run, Runs, hours_touched, negated, peaks, total, within
from tieline_reservations.units import hour_of, start_of


class _TaggedWeek(NamedTuple):
    until: int
    held: Runs


class Tagged:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._weeks = context.table("tagged", _TaggedWeek, due=lambda week: start_of(week.until))

    def note(self, reservation: Booking, event: ReservationTagged) -> None:
        (start, stop), (opens, closes) = hours_touched(event.start, event.stop), hours_of(reservation.request)
        told = peaks(event.capacity)
        for key, first, end in self._rows(event.reservation_id, max(start, opens), min(stop, closes)):
            known = row.held if (row := self._weeks.get(key)) else ()
            if held := total(*known, *negated(within(known, first, end)), *within(told, first, end)):
                self._weeks.put(key, _TaggedWeek(held[-1].stop, held))
            else:
                self._weeks.delete(key)

    def held(self, reservation_id: str, start: int, stop: int) -> Iterator[Run]:
        for key, first, end in self._rows(reservation_id, start, stop):
            if row := self._weeks.get(key):
                yield from within(row.held, first, end)

    def forget_the_past(self) -> None:
        for key, _ in self._weeks.due(self._context.now):
            self._weeks.delete(key)

    def _rows(self, reservation_id: str, start: int, stop: int) -> Iterator[tuple[str, int, int]]:
        """Each row's key, with those of the hours that lie in it and have not passed."""
        start = max(start, hour_of(self._context.now))
        for week, first, end in weeks_of(start, stop) if start < stop else ():
            yield f"{reservation_id}|{week}", week * WEEK_HOURS + first, week * WEEK_HOURS + end
