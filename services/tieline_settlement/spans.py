"""Lists of hours, said briefly."""

from collections.abc import Iterable
from datetime import datetime

from tieline.calendar import HOUR, Calendar
from tieline.messages.metering import HourSpan

_MOST_NAMED = 8


def spans_of(hours: Iterable[datetime]) -> tuple[HourSpan, ...]:
    edges: list[list[datetime]] = []
    for hour in sorted(set(hours)):
        if edges and edges[-1][1] == hour:
            edges[-1][1] = hour + HOUR
        else:
            edges.append([hour, hour + HOUR])
    return tuple(HourSpan(start=start, stop=stop) for start, stop in edges)


def name_hours(hours: Iterable[datetime], calendar: Calendar) -> str:
    spans = spans_of(hours)
    named = [f"{calendar.stamp(span.start)} to {calendar.stamp(span.stop)}" for span in spans[:_MOST_NAMED]]
    if len(spans) > _MOST_NAMED:
        named.append(f"and {len(spans) - _MOST_NAMED} more stretches")
    return ", ".join(named)
