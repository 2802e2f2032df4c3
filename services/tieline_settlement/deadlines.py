"""When a delivery schedule for a supported resource is due."""

from datetime import date, datetime, time

from tieline.calendar import HOUR, MINUTE
from tieline.site.model import Site
from tieline.site.settlement import SettlementSettings

_PRESCHEDULE_CLOCK = time(8)
_REAL_TIME_MINUTES = 45
_MINUTES_AHEAD_OF_TRANSMISSION = 25


def preschedule_deadline(delivery: date, site: Site) -> datetime:
    """A preschedule must come before this instant."""
    day = site.tags.preschedule_day(delivery)
    transmission_deadline = site.calendar.at(day, site.settlement.transmission_preschedule_deadline)
    return min(site.calendar.at(day, _PRESCHEDULE_CLOCK), transmission_deadline - HOUR)


def real_time_deadline(hour: datetime, settings: SettlementSettings) -> datetime:
    """An adjustment is taken up to and at this instant."""
    ahead_of_transmission = settings.transmission_real_time_minutes + _MINUTES_AHEAD_OF_TRANSMISSION
    return hour - max(_REAL_TIME_MINUTES, ahead_of_transmission) * MINUTE
