"""Flow against limit on one path, in the layouts that BPA publishes."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tieline.calendar import QUARTER_HOUR, Calendar
from tieline.errors import BadInput
from tieline.files.cell import Cell, shown
from tieline.files.columns import heading_of
from tieline.files.dates import RepeatedHour, day_comes_first, read_stamp, runs_backward
from tieline.files.grid import Grid, Line, read_grid
from tieline.files.numbers import decimal_mark, read_number
from tieline.files.row_reader import Faults, cells_in, without_totals
from tieline.model import MOST_MW

_STAMP = re.compile(r"(?:date|time|datetime)?(?:period|interval)end(?:ing)?")
_LIMIT = {"ttc", "otc", "sol", "limit", "ttcs", "otcs", "sols", "limits"}
_FLOW = {"actual", "actuals", "flow", "load", "loading"}
_NEITHER = re.compile(
    r"loop ?flow|\btemp(?:erature)?\b|schedule|%|percent|margin|headroom|\bmvar\b|\bkw\b", re.IGNORECASE
)
_OPPOSITES = ({"ns", "sn"}, {"ew", "we"}, {"import", "export"})
_BEARING = re.compile(r"\b(?:([nsew])[a-z]*(?:-|>| to )([nsew])[a-z]*|(import|export))\b")
_WANTED = "Date/Period Ending, a flow (Actual) and a limit (TTC, OTC, SOL or Limit)"
_MICRO_MW = Decimal("0.000001")


class PathReading(NamedTuple):
    """The average over the period that ends at `end`. Both limits are magnitudes."""

    end: datetime
    flow_mw: Decimal
    limit_mw: Decimal | None
    reverse_limit_mw: Decimal | None
    row: int


@dataclass(frozen=True)
class FlowgateFile:
    name: str
    period: timedelta
    flow_columns: list[str]
    limit_columns: list[str]
    ignored_columns: list[str]
    readings: list[PathReading]
    rows_without_flow: int

    @property
    def has_limits(self) -> bool:
        return bool(self.limit_columns)


def _role(name: str) -> str | None:
    if _STAMP.fullmatch(heading_of(name).key):
        return "stamp"
    words = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower()))
    if "flag" in words:
        return "flag"
    if _NEITHER.search(name):
        return None
    if words & _LIMIT:
        return "limit"
    return "flow" if words & _FLOW else None


def _score(header: Sequence[str]) -> int:
    roles = set(map(_role, header)) - {None}
    return len(roles) if "stamp" in roles else 0


class _Columns:
    """Reads the flow that counts, and the limits, from a row."""

    def __init__(self, grid: Grid, faults: Faults) -> None:
        roles = [_role(name) for name in grid.header]
        self.stamps, self.flows, self.limits, self.flags, self.others = (
            [column for column, found in enumerate(roles) if found == role]
            for role in ("stamp", "flow", "limit", "flag", None)
        )
        place = grid.place(grid.header_number)
        if len(self.stamps) > 1:
            raise BadInput(f"{place}: more than one column gives the period's end")
        if not self.flows:
            raise BadInput(f"{place}: there is no flow column; its name should have Actual, Flow or Load in it")
        if len(self.flows) > 1 and len(self.flags) != 1:
            names = " and ".join(repr(grid.header[column]) for column in self.flows)
            raise BadInput(f"{place}: {names} are each a flow, and no one Active Flag column says which counts")
        self._faults = faults
        self._mark = decimal_mark(cells_in(grid, self.flows + self.limits), grid.delimiter)
        self._reverse = {column for column in self.limits if self._is_reverse(grid, column)}
        self._magnitudes = {column for column in self.limits if "reverse" in grid.header[column].lower()}
        for same_way in (self._reverse, set(self.limits) - self._reverse):
            names = " and ".join(repr(grid.header[column]) for column in sorted(same_way))
            bearings = {"".join(found) for found in _BEARING.findall(names.lower())}
            if len(same_way) > 1 and any(pair <= bearings for pair in _OPPOSITES):
                raise BadInput(f"{place}: {names} face opposite ways but have one sign; make the reverse one negative")

    def _is_reverse(self, grid: Grid, column: int) -> bool:
        """Which way a limit of zero faces, since it has no sign of its own."""
        if "reverse" in grid.header[column].lower():
            return True
        signs: Counter[int] = Counter()
        for cell in cells_in(grid, [column]):
            try:
                signs[int(self._mw(cell).compare(0))] += 1
            except ValueError:
                continue
        if signs[1] or signs[-1]:
            return signs[-1] > signs[1]
        earlier = self.limits[: self.limits.index(column)]
        return bool(earlier) and not self._is_reverse(grid, earlier[0])

    def _mw(self, cell: Cell) -> Decimal:
        number = read_number(cell, self._mark, "mw")
        if abs(number) > MOST_MW:
            raise ValueError(f"{shown(cell)} is beyond {MOST_MW:,} MW")
        return number.quantize(_MICRO_MW, ROUND_HALF_UP)

    def _flagged(self, cell: Cell) -> int:
        flag = read_number(cell, self._mark)
        if flag not in range(1, len(self.flows) + 1):
            raise ValueError(f"{shown(cell)} names no flow column; the flag runs from 1 to {len(self.flows)}")
        return self.flows[int(flag) - 1]

    def flow_mw(self, line: Line) -> Decimal | None:
        filled = [column for column in self.flows if line.cells[column] != ""]
        if not filled:
            return None
        column = filled[0] if len(self.flows) == 1 else self._faults.read(line, self.flags[0], self._flagged)
        return self._faults.read(line, column, self._mw) if column in filled else None

    def limits_mw(self, line: Line) -> tuple[Decimal | None, Decimal | None]:
        """The tightest limit each way."""
        forward: list[Decimal] = []
        reverse: list[Decimal] = []
        for column in self.limits:
            if line.cells[column] != "" and (limit := self._faults.read(line, column, self._mw)) is not None:
                is_reverse = limit < 0 or column in (self._magnitudes if limit else self._reverse)
                (reverse if is_reverse else forward).append(abs(limit))
        return min(forward, default=None), min(reverse, default=None)


def _period_ends(grid: Grid, column: int, calendar: Calendar, faults: Faults) -> dict[datetime, Line]:
    heading = heading_of(grid.header[column])
    day_first = day_comes_first(cells_in(grid, [column])) if heading.day_first is None else heading.day_first
    stamps = [
        (stamp, line)
        for line in without_totals(grid, range(len(grid.header)))
        if (stamp := faults.read(line, column, lambda cell: read_stamp(cell, day_first)))
    ]
    if runs_backward(stamp for stamp, _ in stamps):
        stamps.reverse()
    repeated_hour = RepeatedHour(heading.zone or calendar.zone)
    ends: dict[datetime, Line] = {}
    for stamp, line in stamps:
        try:
            earlier = ends.setdefault(repeated_hour.instant_at(stamp), line)
            if earlier is not line:
                raise ValueError(f"{stamp} is also in row {earlier.number}")
        except ValueError as error:
            faults.add(line.number, column, str(error))
    return dict(sorted(ends.items()))


def read_flowgate_file(path: Path, calendar: Calendar | None = None) -> FlowgateFile:
    """Stamps with no offset are in the calendar's zone, Pacific by default."""
    grid = read_grid(path, _score, _WANTED)
    faults = Faults(grid)
    columns = _Columns(grid, faults)
    ends = _period_ends(grid, columns.stamps[0], calendar or Calendar(), faults)
    readings = [
        PathReading(end, flow_mw, *columns.limits_mw(line), line.number)
        for end, line in ends.items()
        if (flow_mw := columns.flow_mw(line)) is not None
    ]
    faults.raise_any()
    if not readings:
        raise BadInput(f"{path}: no row has a flow value")
    steps = Counter(later - earlier for earlier, later in pairwise(ends))
    return FlowgateFile(
        name=grid.titles[0] if grid.titles else path.stem,
        period=min(steps, key=lambda step: (-steps[step], step), default=QUARTER_HOUR),
        flow_columns=[grid.header[column] for column in columns.flows],
        limit_columns=[grid.header[column] for column in columns.limits],
        ignored_columns=[grid.header[column] for column in columns.others if grid.header[column]],
        readings=readings,
        rows_without_flow=len(ends) - len(readings),
    )
