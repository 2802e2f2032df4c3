"""Finds the table in a file: its sheet or its delimiter, its header row and the rows below."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from tieline.errors import BadInput
from tieline.files.cell import Cell, shown, text_of, trimmed, unshielded
from tieline.files.text import MEGABYTE, decode, read_bytes
from tieline.files.workbook import is_workbook, read_sheets

MOST_ROWS = 1_000_000
MOST_COLUMNS = 1000
MOST_TABLE_CELLS = 10_000_000
MOST_TITLE_ROWS = 100

_DELIMITERS = ",;\t|"
_SPLIT_NUMBER = re.compile(r"(?:^|,)[-$(]*\d{1,3},\d{3}(?:\.\d+)?\)?,")

HeaderScore = Callable[[Sequence[str]], int]
"""How many of the wanted columns a row names."""


class Line(NamedTuple):
    number: int
    cells: list[Cell]


@dataclass(frozen=True)
class Grid:
    source: str
    delimiter: str | None
    titles: list[str]
    header_number: int
    header: list[str]
    lines: list[Line]
    faults: list[str]
    """Rows that do not fit the header. They are left out of `lines`."""

    def place(self, number: int, column: int | None = None) -> str:
        return f"{self.source}: row {number}" + ("" if column is None else f", column {self.header[column]:.80}")


class _Header(NamedTuple):
    score: int
    position: int
    names: list[str]
    titles: list[str]


def read_grid(path: Path, score: HeaderScore, wanted: str) -> Grid:
    """The table under the row that scores best. `wanted` describes that row, for when there is none."""
    content = read_bytes(path)
    if is_workbook(content):
        grid = _from_workbook(str(path), read_sheets(content, str(path)), score)
    else:
        grid = _from_text(str(path), decode(content, str(path)), score)
    if grid is None:
        raise BadInput(f"{path}: no header row was found; it should name {wanted}")
    return grid


def _best_header(rows: Iterable[Sequence[Cell]], score: HeaderScore) -> _Header:
    best = _Header(0, 0, [], [])
    titles: list[str] = []
    for position, row in enumerate(islice(rows, MOST_TITLE_ROWS + 1)):
        names = [" ".join(trimmed(unshielded(text_of(cell))).split()) for cell in row[: MOST_COLUMNS + 1]]
        if (points := score(names)) > best.score:
            best = _Header(points, position, names, titles.copy())
        titles += [name for name in names if name and not name.startswith("sep=")][:1]
    return best


def _from_workbook(source: str, sheets: dict[str, list[list[Cell]]], score: HeaderScore) -> Grid | None:
    headers = {name: _best_header(rows, score) for name, rows in sheets.items()}
    best = max((header.score for header in headers.values()), default=0)
    if not best:
        return None
    # A sheet that lacks only an optional column or two may hold more of the same table.
    rivals = [name for name, header in headers.items() if header.score == best or header.score > max(2, best * 0.6)]
    if len(rivals) > 1:
        raise BadInput(f"{source}: the sheets {' and '.join(rivals)} each hold such a table; hide all but one")
    header, rows = headers[rivals[0]], sheets[rivals[0]]
    return _grid(source, None, header, enumerate(rows[header.position + 1 :], header.position + 2))


def _lenient_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    except csv.Error:
        return


def _from_text(source: str, text: str, score: HeaderScore) -> Grid | None:
    if not text.strip():
        raise BadInput(f"{source}: the file is empty")
    if text.count("\n") > MOST_ROWS + MOST_TITLE_ROWS:
        raise BadInput(f"{source}: the file has more than {MOST_ROWS:,} rows")
    headers = {delimiter: _best_header(_lenient_rows(text[:MEGABYTE], delimiter), score) for delimiter in _DELIMITERS}
    delimiter = max(headers, key=lambda delimiter: (headers[delimiter].score, len(headers[delimiter].names)))
    header = headers[delimiter]
    if not header.score:
        return None
    return _grid(source, delimiter, header, _text_rows(source, text, delimiter, header.position + 1))


def _text_rows(source: str, text: str, delimiter: str, skipped: int) -> Iterator[tuple[int, list[Cell]]]:
    # Spaces that align columns after a closing quote are harmless, but the strict reader refuses them.
    padded = re.compile(rf'(?<![^\n{delimiter}])( *"[^"]*(?:""[^"]*)*") *(?![^\n{delimiter}])')
    file = io.StringIO(padded.sub(r"\1", text) if '" ' in text else text)
    number = 0
    try:
        number = sum(1 for _ in islice(csv.reader(file, delimiter=delimiter, skipinitialspace=True), skipped))
        for row in csv.reader(file, delimiter=delimiter, skipinitialspace=True, strict=True):
            number += 1
            yield number, [trimmed(unshielded(trimmed(cell))) for cell in row]
    except csv.Error as error:
        raise BadInput(f"{source}: row {number + 1}: a quote is not closed, or a cell is too long ({error})") from None


def _grid(source: str, delimiter: str | None, header: _Header, rows: Iterable[tuple[int, list[Cell]]]) -> Grid:
    width = max(index for index, name in enumerate(header.names) if name) + 1
    if width > MOST_COLUMNS:
        raise BadInput(f"{source}: the table has more than {MOST_COLUMNS:,} columns")
    names = header.names[:width]
    most_rows = MOST_TABLE_CELLS // width
    filled = list(islice((Line(number, cells) for number, cells in rows if _is_data(cells, names)), most_rows + 1))
    if len(filled) > most_rows:
        raise BadInput(f"{source}: the table has more than {MOST_TABLE_CELLS:,} cells")
    even = len(filled) > 1 and len({len(line.cells) for line in filled}) == 1
    grid = Grid(source, delimiter, header.titles, header.position + 1, names, [], [])
    for number, cells in filled:
        if delimiter and len(cells) > width and (cause := _overflow(cells, width, len(header.names), even)):
            grid.faults.append(f"{grid.place(number)}: {cause}; put quotes around a cell that holds {delimiter!r}")
        else:
            grid.lines.append(Line(number, cells if len(cells) == width else (cells + [""] * width)[:width]))
    return grid


def _is_data(cells: list[Cell], names: list[str]) -> bool:
    filled = len(cells) - cells.count("")
    is_comment = (filled == 1 or 0 < len(cells) < len(names)) and str(cells[0]).startswith("# ")
    return filled > 0 and not is_comment and cells[: len(names)] != names


def _overflow(cells: list[Cell], width: int, header_length: int, even: bool) -> str | None:
    """An unquoted 2,800 pushes each later cell one column to the right."""
    if beyond := [cell for cell in cells[width:] if cell != ""]:
        return f"{shown(beyond[0])} is beyond the last column"
    if len(cells) > header_length and not even and _SPLIT_NUMBER.search(",".join(map(str, cells))):
        return f"the row has {len(cells)} cells and the header has {header_length}"
    return None
