"""What dispatch knows of each flowgate: its factors, its latest reading, and what that reading may not show yet."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from tieline.calendar import HOUR, QUARTER_HOUR, floor_to
from tieline.machine.context import Context
from tieline.machine.shift_factors import LiveShiftFactors
from tieline.messages.congestion import FlowgateAssessed, ReplaceShiftFactors
from tieline.terms import FlowDirection
from tieline_dispatch.planner.grid import Grid, from_units
from tieline_dispatch.tag_book import TagRow

_SECOND = timedelta(seconds=1)


class Move(NamedTuple):
    """The net effect on each flowgate of all the instructions that start at one instant."""

    start: datetime
    effects: dict[str, int]
    next_hour: bool
    """It was ordered for the next hour, so it is no answer to an overload now."""
    until: datetime | None = None
    """When the tags' own schedules take these MW away, after which none of it is on its way."""


def next_hour_of(reading: FlowgateAssessed) -> datetime:
    return floor_to(reading.at, HOUR) + HOUR


def limit_toward(reading: FlowgateAssessed, direction: FlowDirection) -> Decimal | None:
    return reading.limit_mw if direction is FlowDirection.FORWARD else reading.reverse_limit_mw


def interval_of(reading: FlowgateAssessed) -> datetime:
    return floor_to(reading.at, QUARTER_HOUR)


class Network:
    def __init__(self, context: Context) -> None:
        self._context, self._site = context, context.site
        self._factors = LiveShiftFactors(context)
        self._ramp, self._grace = context.site.relief.ramp, context.site.dispatch.grace
        self._stale_after = context.site.relief.stale_after_seconds * _SECOND
        kept_for = self._ramp + self._grace + self._stale_after
        self._moves = context.table("moves", Move, due=lambda move: move.start + kept_for)
        self.readings = context.table("readings", FlowgateAssessed)
        self.early = context.table("early_readings", FlowgateAssessed, due=interval_of)
        context.on(ReplaceShiftFactors, self._forget_grid)

    @cached_property
    def grid(self) -> Grid:
        return Grid({flowgate.id: self._factors.of(flowgate.id) for flowgate in self._site.flowgates})

    def _forget_grid(self, _: ReplaceShiftFactors) -> None:
        self.__dict__.pop("grid", None)

    def monitored(self) -> list[FlowgateAssessed]:
        known = self._site.flowgate_by_id
        return [reading for reading in self.readings.values() if reading.flow_is_known and reading.flowgate_id in known]

    def is_usable(self, reading: FlowgateAssessed) -> bool:
        """A call for the next hour lapses when that hour comes: it cannot tell what has since started already cut."""
        context = self._context
        if reading.call and reading.call.level.is_next_hour and next_hour_of(reading) <= context.now:
            return False
        return reading.trusted and not context.catching_up and context.now - reading.at <= self._stale_after

    def factor(self, flowgate_id: str, direction: FlowDirection, source: str, sink: str) -> Decimal:
        if flowgate_id not in self._site.flowgate_by_id:
            return Decimal(0)
        return direction.sign * self._factors.transfer_factor(flowgate_id, source, sink)

    def loading(self, flowgate_id: str, direction: FlowDirection, rows: Iterable[TagRow]) -> list[TagRow]:
        """The rows whose factor reaches the threshold."""
        if flowgate_id not in self._site.flowgate_by_id:
            return []
        factor_at, sign, threshold = self._factors.of(flowgate_id).get, direction.sign, self._site.relief.threshold
        return [row for row in rows if sign * (factor_at(row.source, 0) - factor_at(row.sink, 0)) >= threshold]

    def expect(
        self,
        start: datetime,
        injections_mw: Mapping[str, int],
        *,
        next_hour: bool | None = None,
        until: datetime | None = None,
    ) -> None:
        """Note an instruction's effect. Without `next_hour` it amends what was expected, and keeps its mark."""
        if not any(injections_mw.values()):
            return
        key = f"{start.isoformat()}/{until.isoformat()}" if until else start.isoformat()
        old = self._moves.get(key) or Move(start, {}, bool(next_hour))
        effects = self.grid.effects(injections_mw)
        effects = {name: net for name, effect in effects.items() if (net := effect + old.effects.get(name, 0))}
        if effects:
            self._moves.put(key, Move(start, effects, old.next_hour and next_hour is not False, until))
        else:
            self._moves.delete(key)

    def least_unseen_mw(self, reading: FlowgateAssessed, direction: FlowDirection, until: datetime) -> Decimal:
        """The change still to come if every order so far is slow to act. Relief is ordered on this figure.

        What has started counts only where it relieves, since the reading may already show the rest.
        """
        now, total = self._context.now, 0
        for move in self._moves.values():
            effect = direction.sign * move.effects.get(reading.flowgate_id, 0)
            if move.start > until or (move.next_hour and move.start > now):
                continue
            if effect < 0 or move.start >= reading.at:
                total += self._unseen(effect, move, reading)
        return from_units(total)

    def most_unseen_mw(
        self, reading: FlowgateAssessed, direction: FlowDirection, until: datetime | None = None
    ) -> Decimal:
        """The change still to come if no further relief arrives and every release does. Room is judged on this."""
        sign, flowgate_id = direction.sign, reading.flowgate_id
        moves = (move for move in self._moves.values() if until is None or move.start <= until)
        effects = ((sign * move.effects.get(flowgate_id, 0), move) for move in moves)
        return from_units(sum(self._unseen(effect, move, reading) for effect, move in effects if effect > 0))

    def ramped_in_mw(self, reading: FlowgateAssessed, direction: FlowDirection) -> Decimal:
        """The relief that is still counted as on its way, though an even ramp would have shown it by now."""
        total = 0
        for move in self._moves.values():
            effect = direction.sign * move.effects.get(reading.flowgate_id, 0)
            if effect < 0 and move.start < reading.at:
                to_come = effect * ((move.start + self._ramp - reading.at) // _SECOND) // (self._ramp // _SECOND)
                total += max(min(to_come, 0) - self._unseen(effect, move, reading), 0)
        return from_units(total)

    def _unseen(self, effect: int, move: Move, reading: FlowgateAssessed) -> int:
        """All of it until the ramp is over, and then less and less through the grace period."""
        late = reading.at - move.start - self._ramp
        if late >= self._grace or (move.until and move.until <= reading.at):
            return 0
        return (
            effect if late <= timedelta(0) else effect * ((self._grace - late) // _SECOND) // (self._grace // _SECOND)
        )

    def forget_seen(self) -> None:
        for key, _ in self._moves.due(self._context.now):
            self._moves.delete(key)
