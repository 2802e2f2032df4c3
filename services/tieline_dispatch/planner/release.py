"""How much relief can be given back within the room on every flowgate."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tieline.terms import FlowDirection
from tieline_dispatch.planner.grid import Grid, Ints, flow_changes

Way = tuple[str, FlowDirection]

_MOST_ROOM = 2**62


class Held(NamedTuple):
    """A transfer that relief is holding back: a cut tag, or a pair seen from its DEC to its INC."""

    source: str
    sink: str
    mw: int


class Given(NamedTuple):
    mw: list[int]
    blocked_by: dict[int, str]
    """For each that got less than its share, by position, the other flowgate that had no room for it."""
    out_of_room: bool


class Room:
    """The room left in each direction of each flowgate. `own` is the one whose relief is being released."""

    def __init__(self, grid: Grid, room: Mapping[Way, int], own: Way) -> None:
        self._grid, self._ways = grid, list(room)
        self._own = self._ways.index(own) if own in room else None
        self._left = np.array([min(max(units, 0), _MOST_ROOM) for units in room.values()], dtype=np.int64)
        signs = np.array([direction.sign for _, direction in room], dtype=np.int64)
        self._factors = grid.factors[[grid.row_of[flowgate_id] for flowgate_id, _ in room]] * signs[:, None]

    def give_all(self, held: Sequence[Held]) -> bool:
        """Everything at once, if it fits. Parts that offset each other may not fit one by one."""
        return self._take(held, np.array([one.mw for one in held], dtype=np.int64))

    def give(self, held: Sequence[Held]) -> Given:
        """Give back the same fraction of each, rounded down, and then single MW by largest remainder."""
        mw = [one.mw for one in held]
        if self.give_all(held):
            return Given(mw, {}, out_of_room=False)
        loads = self._loads(held, np.array(mw, dtype=np.int64))
        rooms = zip(self._left.tolist(), loads, strict=True)
        fits = [Fraction(left, load) if load > left else Fraction(1) for left, load in rooms]
        share, common = Fraction(1) if self._own is None else fits[self._own], min(fits)
        given = [size * common.numerator // common.denominator for size in mw]
        if not self._take(held, np.array(given, dtype=np.int64)):
            given = [0] * len(held)
        shares = [divmod(size * share.numerator, share.denominator) for size in mw]
        sources, sinks = self._columns(held)
        blocked_by = {}
        for place in sorted(range(len(held)), key=lambda place: -shares[place][1]):
            if wanted := shares[place][0] + bool(shares[place][1]) - given[place]:
                loading = self._factors[:, sources[place]] - self._factors[:, sinks[place]]
                most = np.where(loading > 0, self._left // np.maximum(loading, 1), wanted)
                more = min(wanted, int(most.min()))
                self._left = np.minimum(self._left - loading * more, _MOST_ROOM)
                given[place] += more
                if more < wanted and (self._own is None or most[self._own] > more):
                    blocked_by[place] = self._ways[int(most.argmin())][0]
        short = any(given[place] < size and place not in blocked_by for place, size in enumerate(mw))
        return Given(given, blocked_by, out_of_room=short or share < 1)

    def _columns(self, held: Sequence[Held]) -> tuple[Ints, Ints]:
        return self._grid.columns(one.source for one in held), self._grid.columns(one.sink for one in held)

    def _loads(self, held: Sequence[Held], mw: Ints) -> list[int]:
        return flow_changes(self._factors, np.concatenate(self._columns(held)), np.concatenate((mw, -mw)))

    def _take(self, held: Sequence[Held], mw: Ints) -> bool:
        left = [room - load for room, load in zip(self._left.tolist(), self._loads(held, mw), strict=True)]
        if min(left, default=0) < 0:
            return False
        self._left = np.array([min(room, _MOST_ROOM) for room in left], dtype=np.int64)
        return True
