"""A congestion event, and the rule by which its level moves."""

from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from tieline.calendar import HOUR, QUARTER_HOUR, floor_to
from tieline.messages.congestion import Level
from tieline.terms import FlowDirection
from tieline_congestion.outlook import Forecast

_RANK = {level: rank for rank, level in enumerate(Level)}


class DeskOrder(NamedTuple):
    operator: str
    reason: str
    level: Level
    target_mw: Decimal | None
    """A flow to stay within, where the operator wants more relief than the limit asks for."""
    stop: datetime | None
    is_ceiling: bool
    """The operator lowered the level, so readings may not raise it again until they have once asked for no more."""


class Event(NamedTuple):
    event_id: str
    revision: int
    flowgate_id: str
    direction: FlowDirection
    level: Level
    peak_level: Level
    opened: datetime
    published: datetime
    start: datetime
    stop: datetime
    flow_mw: Decimal
    limit_mw: Decimal
    reading_id: str | None
    reason: str
    relief_starts: datetime | None = None
    """The hour that an `a` level is for."""
    relief_since: datetime | None = None
    """When it reached level 3, if it is there or above."""
    calm_since: datetime | None = None
    order: DeskOrder | None = None
    confirmed: bool = False
    """An operator has called for relief or approved some."""

    @property
    def is_warning(self) -> bool:
        """It rests on a forecast alone."""
        return self.order is None and not self.level.calls_for_relief


def is_above(level: Level, other: Level) -> bool:
    return _RANK[level] > _RANK[other]


def level_for(*, firm: bool, now: bool) -> Level:
    return Level(f"{5 if firm else 3}{'b' if now else 'a'}")


def with_floor(wanted: Level, floor: Level) -> Level:
    """A floor of 5a under an overload that wants 3b gives 5b: relief that is needed now is never put off."""
    if wanted.calls_for_relief and floor.calls_for_relief:
        return level_for(firm=wanted.is_firm or floor.is_firm, now=wanted.is_now or floor.is_now)
    return floor if is_above(floor, wanted) else wanted


def next_level(event: Event, wanted: Level, at: datetime, calm: timedelta) -> tuple[Level, datetime | None]:
    """The level after a reading, and since when less has been wanted. It rises at once and falls after a calm spell."""
    level = event.level
    retimed = wanted.calls_for_relief and level.calls_for_relief and wanted.is_now != level.is_now
    hour_has_come = level.is_next_hour and event.relief_starts is not None and at >= event.relief_starts
    if retimed or hour_has_come or at >= event.stop or not is_above(level, wanted):
        return wanted, None
    calm_since = event.calm_since or at
    return (wanted, None) if at - calm_since >= calm else (level, calm_since)


def running_stop(now: datetime) -> datetime:
    """An event with no known end is said to last to the end of the hour, and of the next as that draws near."""
    return floor_to(now + QUARTER_HOUR, HOUR) + HOUR


def next_span(before: Event, event: Event, forecast: Forecast | None, at: datetime) -> tuple[datetime, datetime]:
    """A span widens at once, but narrows only once a quarter hour, so that a noisy flow does not republish it."""
    spans = [(forecast.start, forecast.stop)] if forecast else []
    if event.level.is_next_hour and event.relief_starts:
        spans.append((event.relief_starts, event.relief_starts + HOUR))
    elif event.level.is_now or event.order:
        spans.append((at, running_stop(at)))
    if not spans:
        return before.start, before.stop
    if event.order and event.order.stop:
        spans.append((spans[-1][0], event.order.stop))
    if event.level is before.level and floor_to(at, QUARTER_HOUR) <= before.published:
        spans.append((before.start, before.stop))
    start, stop = min(span[0] for span in spans), max(span[1] for span in spans)
    has_begun = before.level.is_now or (before.order is not None and before.start <= at)
    return before.start if has_begun else start, stop
