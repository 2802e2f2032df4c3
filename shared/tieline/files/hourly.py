"""Tables with a value for each hour, however the hours are named."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, tzinfo
from pathlib import Path
from typing import Generic, NamedTuple
from zoneinfo import ZoneInfo

from tieline.calendar import HOUR, Calendar
from tieline.errors import BadInput
from tieline.files.cell import Cell, shown
from tieline.files.columns import Aliases, Wanted, match_columns, wanted_by
from tieline.files.conversion import NUMBERS, plain_type
from tieline.files.dates import RepeatedHour, instants_at, read_date, read_stamp, runs_backward
from tieline.files.grid import Grid, Line, read_grid
from tieline.files.hour_ending import HourEnding, hour_starts, read_hour_ending, skipped_label
from tieline.files.row_reader import M, RowReader, locate, without_totals

_START = Wanted("start", ("hour start", "hour starting", "hour beginning", "hb", "interval start", "start time"))
_END = Wanted("hour_ending", ("he", "hr ending", "hour end", "hour ending (HE)", "end", "interval end", "end time"))
_DAY = Wanted("date", ("day", "operating date", "operating day", "trade date", "delivery date", "flow date"))
_HOUR = Wanted("hour", ("hr",))
_TIMES = (_START, _END, _DAY, _HOUR)
_NAMED_HOUR = re.compile(r"(?:he|hour[ _]?ending)[ _-]?\d", re.IGNORECASE)
_REMARKS = ("comment", "note", "notes", "description", "reason")
_LAYOUTS = "start, or hour_ending, or date with hour_ending, or date with HE1 to HE24"


@dataclass(frozen=True)
class HourlyRow(Generic[M]):
    start: datetime
    number: int
    value: M


class _Layout(NamedTuple):
    day: int | None
    hour: int | None
    beginning: bool
    wide: dict[int, HourEnding]
    end: int | None = None
    """A column of ends beside the column of starts."""

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.day, self.hour) if column is not None]


class _Entry(NamedTuple):
    """One hour of one row."""

    line: Line
    column: int
    clock: datetime
    """Its start on the clock, or as near as its label shows."""
    day: date
    label: HourEnding | None = None


def read_hourly(
    path: Path, model: type[M], *, calendar: Calendar, aliases: Aliases | None = None, wide_field: str | None = None
) -> list[HourlyRow[M]]:
    """The hours in the file's order. `model` has the other columns, and its `start`, if any, is filled too."""
    wanted = [column for column in wanted_by(model, aliases) if column.name != "start"]
    times = [replace(time, other_names=(*time.other_names, *(aliases or {}).get(time.name, ()))) for time in _TIMES]
    known = [*times, *wanted]
    grid = read_grid(path, lambda header: len(match_columns(header, known)) + bool(_wide_columns(header)), _LAYOUTS)
    layout = _layout(grid, times)
    if layout.wide:
        wide_field = wide_field or _only_number(grid, model, wanted)
        wanted = [column for column in wanted if column.name != wide_field]
    columns, _ = locate(grid, wanted, taken=[*layout.columns, *layout.wide])
    reader = RowReader(grid, model, columns, calendar.zone, layout.wide, layout.columns)
    if (zone := reader.notation(layout.columns[-1]).zone) != calendar.zone:
        calendar = Calendar(ZoneInfo(str(zone)))
    numbers = [column for name, column in columns.items() if plain_type(model.model_fields[name].annotation) in NUMBERS]
    naming = [column for name, column in columns.items() if column not in numbers and name not in _REMARKS]
    series: dict[tuple[str, ...], list[_Entry]] = defaultdict(list)
    for line in without_totals(grid, layout.columns):
        for entry in _entries(line, layout, reader, calendar):
            if not _is_placeholder(entry, numbers, calendar):
                series[tuple(str(line.cells[column]) for column in naming)].append(entry)
    rows = []
    for entry, start in sorted(_placed(series, calendar), key=lambda pair: (pair[0].line.number, pair[0].column)):
        if isinstance(start, str):
            reader.faults.add(entry.line.number, entry.column, start)
            continue
        wide = {wide_field: entry.column} if layout.wide and wide_field else None
        value = reader.read(entry.line, wide, **({"start": start} if "start" in model.model_fields else {}))
        if value is not None:
            rows.append(HourlyRow(start, entry.line.number, value))
    reader.faults.raise_any()
    return sorted(rows, key=lambda row: (row.number, row.start))


def _wide_columns(header: Sequence[str]) -> dict[int, HourEnding]:
    labels = {}
    for column, name in enumerate(header):
        try:
            labels[column] = read_hour_ending(re.sub(r" ?\(mwh?\)$", "", name, flags=re.IGNORECASE))
        except ValueError:
            continue
    named = any(_NAMED_HOUR.match(header[column]) for column in labels)
    numbers = {label.number for label in labels.values()}
    return labels if 0 not in numbers and (named or numbers >= set(range(1, 25))) else {}


def _layout(grid: Grid, times: Sequence[Wanted]) -> _Layout:
    place = grid.place(grid.header_number)
    found = match_columns(grid.header, times)
    for name, columns in found.items():
        if len(columns) > 1:
            raise BadInput(f"{place}: {' and '.join(repr(grid.header[index]) for index in columns)} both give {name}")
    start, end, day, hour = (found[time.name][0] if time.name in found else None for time in times)
    if day is not None and (wide := _wide_columns(grid.header)):
        return _Layout(day, None, False, wide)
    if start is not None or end is not None:
        column = start if start is not None else end
        has_stamps = column is not None and any(_is_stamp(line.cells[column]) for line in grid.lines)
        return _Layout(None if has_stamps else day, column, start is not None, {}, None if start is None else end)
    if day is not None and hour is not None:
        labels = {str(line.cells[hour]).removesuffix(".0") for line in grid.lines}
        beginning, ending = bool(labels & {"0", "00"}), "24" in labels
        if beginning != ending:
            return _Layout(day, hour, beginning, {})
    if hour is not None:
        raise BadInput(f"{place}: {grid.header[hour]!r} could be either end of the hour; name it hour_ending or start")
    raise BadInput(f"{place}: no column says which hour a row is for; the header needs {_LAYOUTS}")


def _is_stamp(cell: Cell) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and bool(re.search(r"\d[-/.]\w+[-/.]\d|\d{4} ", cell)))


def _only_number(grid: Grid, model: type[M], wanted: Sequence[Wanted]) -> str:
    found = match_columns(grid.header, wanted)
    absent = [
        column
        for column in wanted
        if column.name not in found and plain_type(model.model_fields[column.name].annotation) in NUMBERS
    ]
    names = [column.name for column in absent if column.required] or [column.name for column in absent]
    if len(names) != 1:
        raise BadInput(f"{grid.place(grid.header_number)}: this table needs one row for each hour, not one column")
    return names[0]


def _entries(line: Line, layout: _Layout, reader: RowReader[M], calendar: Calendar) -> Iterator[_Entry]:
    column = layout.columns[0]
    notation = reader.notation(column)
    day_first, zone = notation.day_first, notation.zone
    if layout.day is None:
        if stamp := reader.faults.read(line, column, lambda cell: _on_the_hour(cell, day_first)):
            if layout.end is not None and _is_stamp(line.cells[layout.end]):
                reader.faults.read(line, layout.end, lambda cell: _check_span(stamp, read_stamp(cell, day_first), zone))
            clock = stamp if layout.beginning else stamp - HOUR
            label = None if layout.beginning or stamp.tzinfo else HourEnding(clock.hour + 1)
            yield _Entry(line, column, clock, clock.date(), label)
        return
    day = reader.faults.read(line, column, lambda cell: _in_range(read_date(cell, day_first)))
    labels = {column: label for column, label in layout.wide.items() if line.cells[column] != ""}
    if layout.hour is not None and (label := reader.faults.read(line, layout.hour, read_hour_ending)):
        hour = HourEnding(label.number + layout.beginning, label.repeated)
        labels = {layout.hour: hour}
        if layout.end is not None and line.cells[layout.end] != "":
            changes = day is not None and len(calendar.hours_of_day(day)) != 24
            reader.faults.read(line, layout.end, lambda cell: _check_end(cell, hour, slack=int(changes)))
    for column, label in labels.items():
        if day is not None:
            yield _Entry(line, column, datetime.combine(day, time()) + (label.number - 1) * HOUR, day, label)


def _check_span(start: datetime, end: datetime, zone: tzinfo | None) -> None:
    if start.tzinfo is None and end.tzinfo is None and end - start == HOUR:
        return
    if not any(last - first == HOUR for first in instants_at(start, zone) for last in instants_at(end, zone)):
        raise ValueError(f"{end} is not one hour after the start; give each hour its own row")


def _check_end(cell: Cell, hour: HourEnding, slack: int) -> None:
    if abs((read_hour_ending(cell).number or 24) - hour.number) > slack:
        raise ValueError(f"{shown(cell)} is not one hour after the start; give each hour its own row")


def _in_range(day: date) -> date:
    instants_at(datetime.combine(day, time()), ZoneInfo("UTC"))
    return day


def _on_the_hour(cell: Cell, day_first: bool | None) -> datetime:
    stamp = read_stamp(cell, day_first)
    _in_range(stamp.date())
    if stamp.minute or stamp.second or stamp.microsecond:
        raise ValueError(f"{shown(cell)} is not on the hour")
    return stamp


def _is_placeholder(entry: _Entry, numbers: Sequence[int], calendar: Calendar) -> bool:
    """A 24-row form keeps an empty row for the hour that spring skips, under either of its labels."""
    if not numbers or any(entry.line.cells[column] != "" for column in numbers) or entry.label is None:
        return False
    skipped = skipped_label(calendar, entry.day)
    return skipped is not None and entry.label.number in (skipped - 1, skipped)


def _placed(
    series: Mapping[tuple[str, ...], list[_Entry]], calendar: Calendar
) -> Iterator[tuple[_Entry, datetime | str]]:
    """Each entry with the start of its hour, or with why it has none."""
    labels: dict[date, set[int]] = defaultdict(set)
    for entry in (entry for entries in series.values() for entry in entries):
        if entry.label:
            labels[entry.day].add(entry.label.number)
    for entries in series.values():
        days: dict[date, list[_Entry]] = defaultdict(list)
        repeated_hour = RepeatedHour(calendar.zone)
        for entry in reversed(entries) if runs_backward(entry.clock for entry in entries) else entries:
            if entry.label:
                days[entry.day].append(entry)
                continue
            try:
                yield entry, repeated_hour.instant_at(entry.clock)
            except ValueError as error:
                yield entry, str(error)
        for day, labelled in days.items():
            starts = hour_starts(calendar, day, [entry.label for entry in labelled if entry.label], labels[day])
            yield from zip(labelled, starts, strict=True)
