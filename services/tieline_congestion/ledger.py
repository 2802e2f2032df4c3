"""Every live step of every tag in integer columns, so that sums are fast and do not depend on order."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from tieline.terms import Priority
from tieline_congestion.schedules import Schedule, Step

Whole = NDArray[np.int64]
PRIORITIES = tuple(Priority)


class Column(IntEnum):
    START = 0
    STOP = 1
    SOURCE = 2
    SINK = 3
    PRIORITY = 4
    KIND = 5
    UNCUT = 6
    FLOW = 7
    RAMPED = 8
    """How far a change of relief, and not of the schedule, lowers the flow at the step's start."""
    RAMPED_UNTIL = 9
    """When the schedule itself takes that MW away, so that no more of it is on its way."""


def _stays_above(steps: Sequence[Step], mw: int) -> int:
    """Until when, from the first step's end on, the tag would flow more than `mw` without a break."""
    until = steps[0].stop
    for step in steps[1:]:
        if step.start != until or step.uncut_mw <= mw:
            break
        until = step.stop
    return until


class Ledger:
    """A point that the site does not list takes the place after the last one, where no factor is."""

    def __init__(self, places: Mapping[str, int]) -> None:
        self.places = places
        self.columns: Whole = np.zeros((len(Column), 0), np.int64)
        self.tag_ids: list[str] = []
        self.version = 0
        self._rows: dict[str, list[int]] = {}
        self._free: list[int] = []
        self._uncut_at: dict[int, Whole] = {}

    def enter(self, tag_id: str, schedule: Schedule, use_mw: int | None) -> None:
        self.remove(tag_id)
        source, sink = (self.places.get(point, len(self.places)) for point in (schedule.source, schedule.sink))
        path = (source, sink, PRIORITIES.index(schedule.priority), schedule.kind)
        rows = self._rows[tag_id] = []
        last_stop = last_uncut = last_flow = 0
        for index, step in enumerate(schedule.steps):
            row = self._free.pop() if self._free else self._new_row()
            used = step.energy_mw if use_mw is None else use_mw
            uncut, flow = min(step.uncut_mw, used), min(step.flow_mw, used)
            steady = min(uncut, last_uncut) if last_stop == step.start else 0
            ramped = min(steady, last_flow) - min(steady, flow)
            if step.cut_from_mw:
                ramped = min(step.cut_from_mw, uncut) - flow
            until = _stays_above(schedule.steps[index:], flow if ramped > 0 else 0) if ramped else step.stop
            self.columns[:, row] = (step.start, step.stop, *path, uncut, flow, ramped, until)
            last_stop, last_uncut, last_flow = step.stop, uncut, flow
            self.tag_ids[row] = tag_id
            rows.append(row)
            self._count(row, 1)

    def remove(self, tag_id: str) -> None:
        self.version += 1
        for row in self._rows.pop(tag_id, ()):
            self._count(row, -1)
            self.columns[Column.STOP, row] = 0
            self._free.append(row)

    def rows_at(self, at: int) -> Whole:
        columns = self.columns[:, : len(self.tag_ids)]
        return np.flatnonzero((columns[Column.STOP] > at) & (columns[Column.START] <= at))

    def relieved_between(self, first: int, last: int) -> Whole:
        """The columns of the steps that relief changes at some time from `first` to `last`, both included."""
        columns = self.columns[:, : len(self.tag_ids)]
        flowing = (columns[Column.STOP] > first) & (columns[Column.START] <= last)
        relieved = (columns[Column.UNCUT] != columns[Column.FLOW]) | (columns[Column.RAMPED] != 0)
        return self.columns.take(np.flatnonzero(flowing & relieved), axis=1)

    def uncut_injections(self, instants: Sequence[int]) -> Whole:
        """Each place's net MW at each instant, with no relief. These are kept current until others are asked for."""
        kept = self._uncut_at
        self._uncut_at = {at: kept[at] if at in kept else self._sum_uncut(at) for at in instants}
        return np.array([self._uncut_at[at] for at in instants])

    def _sum_uncut(self, at: int) -> Whole:
        rows, size = self.rows_at(at), len(self.places) + 1
        mw = self.columns[Column.UNCUT][rows]
        given, taken = (np.bincount(self.columns[end][rows], mw, size) for end in (Column.SOURCE, Column.SINK))
        return (given - taken).astype(np.int64)

    def _count(self, row: int, sign: int) -> None:
        start, stop, source, sink, _, _, uncut_mw, *_ = self.columns[:, row].tolist()
        for at, injections in self._uncut_at.items():
            if start <= at < stop:
                injections[source] += sign * uncut_mw
                injections[sink] -= sign * uncut_mw

    def _new_row(self) -> int:
        row = len(self.tag_ids)
        if row == self.columns.shape[1]:
            self.columns = np.pad(self.columns, ((0, 0), (0, max(row, 64))))
        self.tag_ids.append("")
        return row
