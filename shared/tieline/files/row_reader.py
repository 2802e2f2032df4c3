"""Reads the rows of a grid as models, collecting every fault."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from datetime import tzinfo
from typing import Generic, TypeVar

from pydantic import BaseModel, ValidationError

from tieline.errors import BadInput, field_path
from tieline.files.cell import Cell, shown
from tieline.files.columns import Wanted, header_faults, heading_of, input_names, key_of, match_columns
from tieline.files.conversion import DATES, NUMBERS, Notation, allows_none, check_for_error, converter, plain_type
from tieline.files.dates import day_comes_first
from tieline.files.grid import Grid, Line
from tieline.files.numbers import decimal_mark, read_number

MOST_FAULTS = 1000
_TOTALS = ("total", "totals", "grandtotal", "sum")

M = TypeVar("M", bound=BaseModel)
T = TypeVar("T")


class Faults:
    """Collects a grid's faults, and gives up on a file that is wrong throughout."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._found = dict.fromkeys(grid.faults[:MOST_FAULTS])

    def add(self, number: int, column: int | None, cause: str) -> None:
        self._found[f"{self._grid.place(number, column)}: {cause}"] = None
        if len(self._found) >= MOST_FAULTS:
            raise BadInput(*self._found, f"{self._grid.source}: stopped at row {number}, after {MOST_FAULTS} faults")

    def read(self, line: Line, column: int, convert: Callable[[Cell], T]) -> T | None:
        """The converted cell, or None with its fault noted."""
        try:
            if line.cells[column] == "":
                raise ValueError("the cell is empty")
            check_for_error(line.cells[column])
            return convert(line.cells[column])
        except ValueError as error:
            self.add(line.number, column, str(error))
            return None

    def raise_any(self) -> None:
        if self._found:
            raise BadInput(*self._found)


def cells_in(grid: Grid, columns: Collection[int]) -> Iterator[Cell]:
    return (line.cells[column] for column in columns for line in grid.lines)


def locate(
    grid: Grid, wanted: Sequence[Wanted], refuse_others: bool = False, taken: Collection[int] = ()
) -> tuple[dict[str, int], list[str]]:
    """The column of each field that has one, and the names of the columns that nothing reads."""
    header = ["" if index in taken else name for index, name in enumerate(grid.header)]
    found = match_columns(header, wanted)
    read = {index for indexes in found.values() for index in indexes}
    unread = [name for index, name in enumerate(header) if name and index not in read]
    if faults := list(header_faults(header, wanted, unread, refuse_others)):
        raise BadInput(*(f"{grid.place(grid.header_number)}: {fault}" for fault in faults))
    return {name: indexes[0] for name, indexes in found.items()}, unread


def without_totals(grid: Grid, needed: Iterable[int]) -> list[Line]:
    """The rows, less a last one that is labelled as a total and either lacks a needed cell or sums a column."""
    if grid.lines:
        cells = grid.lines[-1].cells
        label = next((cell for cell in cells if cell != ""), "")
        if key_of(str(label)) in _TOTALS and (
            any(cells[column] == "" for column in needed)
            or any(_ends_in_its_sum(grid, column) for column in range(len(cells)))
        ):
            return grid.lines[:-1]
    return grid.lines


def _ends_in_its_sum(grid: Grid, column: int) -> bool:
    mark = decimal_mark(cells_in(grid, [column]), grid.delimiter)
    try:
        *above, last = (read_number(cell or 0, mark) for cell in cells_in(grid, [column]))
    except ValueError:
        return False
    return last != 0 and abs(sum(above) - last) <= abs(last) / 10_000


class RowReader(Generic[M]):
    def __init__(
        self,
        grid: Grid,
        model: type[M],
        columns: Mapping[str, int],
        zone: tzinfo | None,
        other_numbers: Collection[int] = (),
        other_dates: Collection[int] = (),
    ) -> None:
        self.faults = Faults(grid)
        self._grid, self._model, self._columns, self._zone = grid, model, columns, zone
        self._fields = fields = model.model_fields
        self._input_names = {name: input_names(name, field)[0] for name, field in fields.items()}
        self._needed = {name for name, field in fields.items() if field.is_required()}
        kinds = {column: plain_type(fields[name].annotation) for name, column in columns.items()}
        numbers = [*other_numbers, *(column for column, kind in kinds.items() if kind in NUMBERS)]
        dates = [*other_dates, *(column for column, kind in kinds.items() if kind in DATES)]
        self._decimal_mark = decimal_mark(cells_in(grid, numbers), grid.delimiter)
        stated = {heading_of(grid.header[column]).day_first for column in dates} - {None}
        self._day_first = stated.pop() if len(stated) == 1 else day_comes_first(cells_in(grid, dates))
        self._converters: dict[str, Callable[[Cell], object]] = {}

    def notation(self, column: int, field: str = "") -> Notation:
        heading = heading_of(self._grid.header[column])
        day_first = self._day_first if heading.day_first is None else heading.day_first
        unit, is_id = Wanted(field).unit if field else "", field.rpartition("_")[2] in ("id", "ref")
        return Notation(self._decimal_mark, day_first, heading.zone or self._zone, unit, is_id)

    def read(self, line: Line, more_columns: Mapping[str, int] | None = None, **given: object) -> M | None:
        """The row as a model, or None with its faults noted."""
        columns = {**self._columns, **more_columns} if more_columns else self._columns
        values, unreadable = dict(given), set()
        for name, column in columns.items():
            if line.cells[column] == "" and name not in self._needed:
                continue
            if line.cells[column] == "" and allows_none(self._fields[name].annotation):
                values[name] = None
            elif (value := self.faults.read(line, column, self._converter(name, column))) is None:
                unreadable.add(name)
            else:
                values[name] = value
        try:
            row = self._model.model_validate({self._input_names[name]: value for name, value in values.items()})
        except ValidationError as error:
            self._note(error, line, columns, unreadable)
            return None
        return None if unreadable else row

    def _converter(self, name: str, column: int) -> Callable[[Cell], object]:
        if name not in self._converters:
            notation = self.notation(column, name)
            self._converters[name] = converter(self._fields[name].annotation, notation)
        return self._converters[name]

    def _note(self, error: ValidationError, line: Line, columns: Mapping[str, int], unreadable: set[str]) -> None:
        names = {accepted: name for name, accepted in self._input_names.items()}
        for found in error.errors(include_url=False):
            name = names.get(str(found["loc"][0])) if found["loc"] else None
            if name in unreadable or (name is None and unreadable):
                continue
            cause = found["msg"].removeprefix("Value error, ")
            if name is not None and name in columns:
                self.faults.add(line.number, columns[name], f"{cause} (got {shown(line.cells[columns[name]])})")
            else:
                self.faults.add(line.number, None, ": ".join(filter(None, (field_path(found["loc"]), cause))))
