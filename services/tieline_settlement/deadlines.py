"""When a delivery schedule for a supported resource is due."""

from datetime import date, datetime, time

from tieline.calendar import HOUR, MINUTE, Calendar
from tieline.site.settlement import SettlementSettings

_PRESCHEDULE_CLOCK = time(8)
_REAL_TIME_MINUTES = 45
_MINUTES_AHEAD_OF_TRANSMISSION = 25


def preschedule_deadline(preschedule_day: date, calendar: Calendar, settings: SettlementSettings) -> datetime:
    """A preschedule must come before this instant."""
    transmission_deadline = calendar.at(preschedule_day, settings.transmission_preschedule_deadline)
    return min(calendar.at(preschedule_day, _PRESCHEDULE_CLOCK), transmission_deadline - HOUR)


def real_time_deadline(hour: datetime, settings: SettlementSettings) -> datetime:
    """An adjustment is taken up to and at this instant."""
    ahead_of_transmission = settings.transmission_real_time_minutes + _MINUTES_AHEAD_OF_TRANSMISSION
    return hour - max(_REAL_TIME_MINUTES, ahead_of_transmission) * MINUTE
