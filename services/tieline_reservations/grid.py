"""Watts by hour and path. A week whose hours are all alike is one row, so thirty years of service stay small."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

WEEK_HOURS = 168

Watts = NDArray[np.int64]


def weeks_of(start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """Each week that the hours touch, with their first and end positions in it."""
    while start < stop:
        week, first = divmod(start, WEEK_HOURS)
        end = min(first + stop - start, WEEK_HOURS)
        yield week, first, end
        start += end - first


class Grid:
    def __init__(self, usual: Watts) -> None:
        self._usual = usual.reshape(1, -1)
        self._weeks: dict[int, Watts] = {}

    def __contains__(self, week: int) -> bool:
        return week in self._weeks

    def rows(self, week: int, first: int, end: int) -> Watts:
        """A row for each hour, or one row for them all. Not to be changed."""
        rows = self._weeks.get(week, self._usual)
        return rows if len(rows) == 1 else rows[first:end]

    def at(self, hour: int) -> Watts:
        week, position = divmod(hour, WEEK_HOURS)
        row: Watts = self.rows(week, position, position + 1)[0]
        return row

    def add(self, start: int, stop: int, watts: Watts) -> None:
        for week, first, end in weeks_of(start, stop):
            self._own(week, hourly=end - first < WEEK_HOURS)[first:end] += watts

    def set_week(self, week: int, path: int, watts: tuple[int | None, ...]) -> None:
        """One figure for the whole week or one for each hour. None is the usual figure."""
        usual = int(self._usual[0, path])
        self._own(week, hourly=len(watts) > 1)[:, path] = [usual if figure is None else figure for figure in watts]

    def forget_before(self, week: int) -> None:
        self._weeks = {kept: rows for kept, rows in self._weeks.items() if kept >= week}

    def _own(self, week: int, *, hourly: bool) -> Watts:
        rows = self._weeks.get(week)
        if rows is None:
            rows = self._weeks[week] = self._usual.copy()
        if hourly and len(rows) == 1:
            rows = self._weeks[week] = rows.repeat(WEEK_HOURS, axis=0)
        return rows
