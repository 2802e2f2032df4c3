"""What the tags put on a flowgate, now and in the coming intervals."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tieline.calendar import HOUR, QUARTER_HOUR, floor_to, steps
from tieline.model import MOST_MW
from tieline.site.model import Site
from tieline.terms import FlowDirection, Priority
from tieline_congestion.ledger import PRIORITIES, Column, Ledger, Whole
from tieline_congestion.schedules import Kind, seconds

Real = NDArray[np.float64]
_FACTOR_PLACES = 12
_IMPACT_UNITS = 10**9
_FACTOR_TO_IMPACT = 10**_FACTOR_PLACES // _IMPACT_UNITS
_IS_FIRM = np.array([priority.is_firm for priority in PRIORITIES])


def as_mw(figure: float | Decimal) -> Decimal:
    """Held within what a message can carry, so that one absurd tag cannot stop a flowgate's readings."""
    return Decimal(f"{min(max(figure, -MOST_MW), MOST_MW):.6f}")


class Factors:
    """A flowgate's shift factors by place. They are also kept as integers, for an exact threshold test."""

    def __init__(self, factors: Mapping[str, Decimal], places: Mapping[str, int], threshold: Decimal) -> None:
        self.whole: Whole = np.zeros(len(places) + 1, np.int64)
        for point, factor in factors.items():
            if point in places:
                self.whole[places[point]] = int(factor.scaleb(_FACTOR_PLACES))
        self.real: Real = self.whole / 10**_FACTOR_PLACES
        self.threshold = int(threshold.scaleb(_FACTOR_PLACES))


class Shifts(NamedTuple):
    """A flowgate's forward MW at each of a TagFlows' instants."""

    scheduled_mw: list[float]
    """How far the schedules move the flow from the reading, with no further relief."""
    relief_mw: list[float]
    """How far the relief ordered for that instant lowers the flow."""
    shown_relief_mw: float
    """How far relief has lowered the reading."""


class TagFlows:
    """The ledger as seen from one reading's time. The instants are that time and each later quarter hour."""

    def __init__(self, ledger: Ledger, at: datetime, site: Site) -> None:
        self.ledger = ledger
        self.next_hour = floor_to(at, HOUR) + HOUR
        first = floor_to(at, QUARTER_HOUR) + QUARTER_HOUR
        self.instants = [at, *steps(first, self.next_hour + HOUR, QUARTER_HOUR)]
        self.next_hour_index = self.instants.index(self.next_hour)
        self._marks = np.array([seconds(instant) for instant in self.instants])
        self._places = len(ledger.places) + 1
        now, last, ramp_seconds = int(self._marks[0]), int(self._marks[-1]), site.relief.ramp_minutes * 60
        self._ramp_seconds, self._grace_seconds = ramp_seconds, site.dispatch.grace_minutes * 60
        across = site.congestion.schedule_ramp_minutes * (60 if first == self.next_hour else 30)
        self.ramped_share = max(0.5 - (seconds(first) - now) / across, 0) if across else 0
        """How much of the schedules' next change a reading shows already, if they ramp across its mark."""
        scheduled = ledger.uncut_injections(self._marks.tolist())
        relieved = self._relieved = ledger.relieved_between(now - ramp_seconds - self._grace_seconds, last)
        cut = relieved[Column.UNCUT] - relieved[Column.FLOW]
        emergency = relieved[Column.KIND] == Kind.EMERGENCY
        shown = self._shown(0, ramp_seconds)
        curtailed, redispatched = (self._injections(relieved, cut * kind) for kind in (~emergency, emergency))
        for index in range(2, len(self.instants)):
            # Emergency e-Tags are written only a little way ahead and then renewed, so they are taken to go on.
            if not redispatched[index].any() and redispatched[index - 1].any():
                redispatched[index] = redispatched[index - 1]
                curtailed += self._resupplied(relieved, index)
        self._vectors = np.vstack((scheduled - scheduled[0], curtailed + redispatched, shown))

    def shifts(self, factors: Factors) -> Shifts:
        flows, count = (self._vectors * factors.real).sum(axis=1).tolist(), len(self.instants)
        return Shifts(flows[:count], flows[count:-1], flows[-1])

    def slowly_shown_mw(self, factors: Factors) -> float:
        """The relief that a reading shows if none comes until the ramp is over, and all by the end of the grace."""
        ramp = max(self._grace_seconds, 1)
        return float((self._shown(self._ramp_seconds + self._grace_seconds - ramp, ramp) * factors.real).sum())

    def _resupplied(self, columns: Whole, index: int) -> Real:
        """A purchase's curtailment is renewed with its Emergency e-Tag. No other firm cut has its end set ahead."""
        lapses = (self._marks[index - 1] < columns[Column.START]) & (columns[Column.START] <= self._marks[index])
        lapses &= (columns[Column.RAMPED] < 0) & (columns[Column.KIND] != Kind.EMERGENCY)
        lapsing = columns[:, lapses & _IS_FIRM[columns[Column.PRIORITY]]]
        lapsing[Column.STOP] = lapsing[Column.RAMPED_UNTIL]
        return self._injections(lapsing, -lapsing[Column.RAMPED])

    def _shown(self, delay: int, ramp: int) -> Real:
        mw_seconds = _shown_mw_seconds(self._relieved, int(self._marks[0]), delay, ramp)
        return self._by_place(self._relieved, mw_seconds, 0, 1) / ramp

    def _injections(self, columns: Whole, mw: Whole) -> Real:
        """Each place's net injection at each instant."""
        count = len(self.instants) + 1
        if not mw.any():
            return np.zeros((count - 1, self._places))
        begins, ends = (np.searchsorted(self._marks, columns[edge]) for edge in (Column.START, Column.STOP))
        changes = self._by_place(columns, mw, begins, count) - self._by_place(columns, mw, ends, count)
        return changes.cumsum(axis=0)[:-1]

    def _by_place(self, columns: Whole, mw: Whole, line: Whole | int, lines: int) -> Real:
        offset, size = line * self._places, lines * self._places
        given, taken = (np.bincount(offset + columns[end], mw, size) for end in (Column.SOURCE, Column.SINK))
        return (given - taken).astype(np.float64).reshape(lines, self._places)


def _shown_mw_seconds(columns: Whole, now: int, delay: int, ramp: int) -> Whole:
    """The relief that each step shows by now, times the ramp. A tag that starts already cut has nothing to ramp."""
    start, stop, cut = columns[Column.START], columns[Column.STOP], columns[Column.UNCUT] - columns[Column.FLOW]
    lasted = np.maximum(np.minimum(stop, now - delay) - np.maximum(start, now - delay - ramp), 0)
    ramping = (start <= now) & (now < columns[Column.RAMPED_UNTIL])
    to_come = ramping * np.minimum(np.maximum(start + (delay + ramp - now), 0), ramp)
    curtailed = cut * ramp * ((start <= now) & (now < stop)) - columns[Column.RAMPED] * to_come
    shown: Whole = np.where(columns[Column.KIND] == Kind.EMERGENCY, cut * lasted, curtailed)
    return shown


class TagImpacts:
    """The tags that flow at one instant, as they bear on a flowgate in one direction."""

    def __init__(self, ledger: Ledger, at: datetime, factors: Factors, direction: FlowDirection) -> None:
        self._ledger = ledger
        rows = ledger.rows_at(seconds(at))
        self._rows = rows[ledger.columns[Column.KIND][rows] != Kind.FORECAST]
        sources, sinks = self._column(Column.SOURCE), self._column(Column.SINK)
        self._factors = direction.sign * (factors.whole[sources] - factors.whole[sinks])
        self._emergency = self._column(Column.KIND) == Kind.EMERGENCY
        self._curtailable = (self._factors >= factors.threshold) & ~self._emergency
        self._priorities = self._column(Column.PRIORITY)[self._curtailable]
        self._impacts = self._column(Column.FLOW) * (self._factors // _FACTOR_TO_IMPACT)

    @cached_property
    def by_priority(self) -> dict[Priority, Decimal]:
        """What cutting each priority to nothing would relieve."""
        return self._totals(self._impacts)

    @cached_property
    def uncut_by_priority(self) -> dict[Priority, Decimal]:
        return self._totals(self._column(Column.UNCUT) * (self._factors // _FACTOR_TO_IMPACT))

    def count_by_priority(self) -> dict[Priority, int]:
        return dict(zip(PRIORITIES, np.bincount(self._priorities, minlength=len(PRIORITIES)).tolist(), strict=True))

    def below_threshold_mw(self) -> Decimal:
        return self._sum((self._factors > 0) & ~self._curtailable & ~self._emergency)

    def counterflow_mw(self) -> Decimal:
        return self._sum((self._factors < 0) & ~self._emergency)

    def redispatch_mw(self) -> Decimal:
        return self._sum(self._emergency)

    def heaviest(self, count: int) -> list[tuple[str, int, Decimal]]:
        """Id, MW and factor of the tags with the largest impacts; ties go by id."""
        loading = np.flatnonzero((self._impacts > 0) & ~self._emergency)
        if len(loading) > count > 0:
            loading = loading[self._impacts[loading] >= np.partition(self._impacts[loading], -count)[-count]]
        rows, ids = self._rows[loading].tolist(), self._ledger.tag_ids
        ranks = zip((-self._impacts[loading]).tolist(), (ids[row] for row in rows), rows, loading.tolist(), strict=True)
        flows = self._ledger.columns[Column.FLOW]
        return [
            (tag_id, int(flows[row]), Decimal(int(self._factors[index])).scaleb(-_FACTOR_PLACES))
            for _, tag_id, row, index in sorted(ranks)[:count]
        ]

    def _column(self, column: Column) -> Whole:
        values: Whole = self._ledger.columns[column][self._rows]
        return values

    def _sum(self, chosen: NDArray[np.bool_]) -> Decimal:
        return as_mw(int(self._impacts[chosen].sum()) / _IMPACT_UNITS)

    def _totals(self, impacts: Whole) -> dict[Priority, Decimal]:
        totals = np.zeros(len(PRIORITIES), np.int64)
        np.add.at(totals, self._priorities, impacts[self._curtailable])
        return dict(zip(PRIORITIES, map(as_mw, (totals / _IMPACT_UNITS).tolist()), strict=True))
