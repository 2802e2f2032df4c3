"""A flowgate as one reading shows it, and as the confirmed tags will move it."""

from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from tieline.calendar import QUARTER_HOUR
from tieline.terms import FlowDirection
from tieline_congestion.flowgates import Reading
from tieline_congestion.impacts import Factors, TagFlows, TagImpacts, as_mw
from tieline_congestion.limits import LimitPlan, Limits

_LEAST_RISE_MW = 1e-6


class Interval(NamedTuple):
    start: datetime
    flow_mw: Decimal
    limits: Limits


class Forecast(NamedTuple):
    """The span of the coming overloads in one direction, and the worst of them."""

    direction: FlowDirection
    start: datetime
    stop: datetime
    worst: Interval


class Need(NamedTuple):
    """What one instant asks for in one direction."""

    at: datetime
    flow_mw: Decimal
    """The least that it can be, in that direction, with no more relief than the reading shows."""
    limit_mw: Decimal | None
    ordered_mw: Decimal
    """The relief of the curtailments and redispatch ordered for that instant."""
    unseen_mw: Decimal
    """The part of it that the reading does not show."""
    doubt_mw: Decimal
    """How much higher the flow may be. That is not relieved, and is not room either."""

    @property
    def excess_mw(self) -> Decimal | None:
        return None if self.limit_mw is None else self.flow_mw - self.limit_mw


class Outlook:
    def __init__(
        self, flowgate_id: str, reading: Reading, now: datetime, limits: LimitPlan, tags: TagFlows, factors: Factors
    ) -> None:
        self.flowgate_id, self.reading, self.next_hour = flowgate_id, reading, tags.next_hour
        self.limits = limits.at(max(reading.at, now))
        self._plan, self._tags, self._factors = limits, tags, factors
        self._shifts = tags.shifts(factors)
        self._ramped_mw = self._shifts.scheduled_mw[1] * tags.ramped_share
        self._impacts: dict[tuple[datetime, FlowDirection], TagImpacts] = {}

    @cached_property
    def projection(self) -> list[Interval]:
        """The reading, moved by the change in the schedules and in the relief that is ordered."""
        scheduled, relief, shown = self._shifts
        flow_mw = float(self.reading.flow_mw) + shown
        if self._ramped_mw * (flow_mw + scheduled[1]) > 0:
            flow_mw -= self._ramped_mw
        return [
            Interval(start, as_mw(flow_mw + scheduled[index] - relief[index]), self._plan.at(start))
            for index, start in enumerate(self._tags.instants)
            if index
        ]

    def forecast(self, direction: FlowDirection | None) -> Forecast | None:
        """With no direction, that of the first overload."""
        over = []
        for interval in self.projection:
            way, excess_mw = interval.limits.nearest(interval.flow_mw)
            if excess_mw > 0 and way is (direction := direction or way):
                over.append((excess_mw, interval))
        if direction is None or not over:
            return None
        worst = max(over, key=lambda found: found[0])[1]
        return Forecast(direction, over[0][1].start, over[-1][1].start + QUARTER_HOUR, worst)

    def need_now(self, direction: FlowDirection) -> Need:
        return self._need(0, direction, self.limits)

    def need_next_hour(self, direction: FlowDirection) -> Need:
        return self._need(self._tags.next_hour_index, direction, self._plan.at(self.next_hour))

    def tighter_needs(self, direction: FlowDirection, until: datetime) -> list[Need]:
        """The coming quarter hours in which schedules rise, relief falls or the limit is lower."""
        scheduled, relief, _ = self._shifts
        needs, limit_mw = [], self.limits.toward(direction)
        for index, start in enumerate(self._tags.instants):
            if index and start <= until:
                limits = self._plan.at(start)
                rise_mw = direction.sign * scheduled[index] + max(direction.sign * (relief[0] - relief[index]), 0)
                if rise_mw > _LEAST_RISE_MW or limits.toward(direction) != limit_mw:
                    needs.append(self._need(index, direction, limits))
        return needs

    def awaited_mw(self, need: Need, direction: FlowDirection) -> Decimal:
        """The relief that may yet come if it is slow. Dispatch waits for it, so the level must too."""
        shown_mw = as_mw(direction.sign * self._tags.slowly_shown_mw(self._factors))
        return max(need.unseen_mw, need.ordered_mw - shown_mw)

    def ordered_by_next_interval_mw(self, direction: FlowDirection) -> Decimal:
        """Emergency e-Tags start on a mark, so what is ordered now may not begin until the next one."""
        return as_mw(max(direction.sign * relief for relief in self._shifts.relief_mw[:2]))

    def impacts(self, at: datetime, direction: FlowDirection) -> TagImpacts:
        if (at, direction) not in self._impacts:
            self._impacts[at, direction] = TagImpacts(self._tags.ledger, at, self._factors, direction)
        return self._impacts[at, direction]

    def _need(self, index: int, direction: FlowDirection, limits: Limits) -> Need:
        scheduled, relief, shown = self._shifts
        lasting_mw, ramped_mw = self.reading.lasting_mw(direction), direction.sign * self._ramped_mw if index else 0
        return Need(
            at=self._tags.instants[index],
            flow_mw=as_mw(lasting_mw + as_mw(direction.sign * scheduled[index] - max(ramped_mw, 0))),
            limit_mw=limits.toward(direction),
            ordered_mw=as_mw(direction.sign * relief[index]),
            unseen_mw=as_mw(direction.sign * (relief[index] - shown)),
            doubt_mw=as_mw(direction.sign * self.reading.flow_mw - lasting_mw + as_mw(abs(ramped_mw))),
        )
