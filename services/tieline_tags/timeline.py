"""The deadlines of a delivery day's preschedule."""

from datetime import date, datetime, time, timedelta

from tieline.calendar import DAY, HOUR, MINUTE, ceil_to
from tieline.machine.context import Context

_FIRST_TICK = "first_tick"


class Timeline:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._calendar, self._settings = context.site.calendar, context.site.tags
        self._marks = context.table("timeline", datetime)

    def note_first_tick(self) -> None:
        if _FIRST_TICK not in self._marks:
            self._marks.put(_FIRST_TICK, self._context.now)

    def deadline(self, delivery_day: date, clock: time) -> datetime:
        return self._calendar.at(self._settings.preschedule_day(delivery_day), clock)

    def requests_close(self, delivery_day: date) -> datetime:
        return self.deadline(delivery_day, self._settings.requests_close)

    def is_inherited(self, delivery_day: date) -> bool:
        """Whether its requests closed before Tieline first ran, so that the scheduling system has allocated it."""
        return self.requests_close(delivery_day) <= self._marks[_FIRST_TICK]

    def first_open_hour(self) -> datetime:
        """The first hour that can still be changed with the notice that the site asks for."""
        return ceil_to(self._context.now + self._settings.change_notice_minutes * MINUTE, HOUR)

    def span_of(self, day: date) -> tuple[datetime, datetime]:
        return self._calendar.at(day), self._calendar.at(day + DAY)

    def days_of(self, start: datetime, stop: datetime) -> list[date]:
        first, last = self._calendar.day_of(start), self._calendar.day_of(stop - timedelta.resolution)
        return [first + n * DAY for n in range((last - first).days + 1)]
