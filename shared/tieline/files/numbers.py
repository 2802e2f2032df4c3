"""Numbers as they are typed and as spreadsheets format them."""

import re
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

from tieline.files.cell import Cell, exact, shown

_MOST_CHARACTERS = 60
_SIGNED = re.compile(r"(?P<before>[-+($ ]*)(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.])?(?:e[-+]?[0-9]{1,2})?)(?P<after>.*)")
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_WITH_MARK = {
    mark: re.compile(
        rf"(?:[0-9]+|[1-9][0-9]{{0,2}}([{group}' ])[0-9]{{3}}(?:\1[0-9]{{3}})*|(?=[{mark}][0-9]))"
        rf"(?:[{mark}][0-9]*)?(?:e[-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_MARK_NAMES = {".": "point", ",": "comma"}


def _parts(text: str) -> re.Match[str] | None:
    return _SIGNED.fullmatch(text.translate(_TYPOGRAPHY).lower()) if len(text) <= _MOST_CHARACTERS else None


def _possible_marks(digits: str) -> list[str]:
    return [mark for mark, form in _WITH_MARK.items() if form.fullmatch(digits)]


def decimal_mark(cells: Iterable[Cell], delimiter: str | None) -> str | None:
    """The mark that the table's own numbers show, such as 0.5 or 1.234,50. None where they leave it open."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and (parts := _parts(cell)):
            marks = _possible_marks(parts["digits"])
            if len(marks) == 1 or (marks and "$" in parts["before"]):
                votes[marks[0]] += 1
    if delimiter == ",":
        # Such a file is from a decimal-point locale, so a stray "1,23" must not turn "2,800" into 2.8.
        return None if votes[","] and not votes["."] else "."
    if votes["."] and votes[","]:
        return "."
    return next(iter(votes), None)


def read_number(cell: Cell, mark: str | None, unit: str = "") -> Decimal:
    """`unit` may follow the digits. The unit `fraction` takes 5% as 0.05."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return exact(cell)
    if not isinstance(cell, str):
        raise ValueError(f"{shown(cell)} is not a number; the spreadsheet holds it as a {type(cell).__name__}")
    if cell.isascii() and cell.isdigit() and len(cell) <= _MOST_CHARACTERS:
        return Decimal(cell)
    if cell.replace(" ", "") == "$-":  # how the accounting format shows zero
        return Decimal(0)
    if parts := _parts(cell):
        signs = (parts["before"] + parts["after"]).replace(" ", "").replace("$", "", 1)
        is_percentage = unit == "fraction" and "%" in signs
        signs = signs.replace("%" if unit in ("fraction", "percent") else unit, "", 1)
        if signs in _SIGNS and (marks := _possible_marks(parts["digits"])):
            number = Decimal(_SIGNS[signs] + _plain_digits(cell, parts["digits"], marks, mark))
            return number.scaleb(-2) if is_percentage else number
    raise ValueError(f"{shown(cell)} is not a number")


def _plain_digits(cell: str, digits: str, possible: list[str], mark: str | None) -> str:
    readings = {each: re.sub(rf"[^0-9e+{each}-]", "", digits).replace(",", ".") for each in possible}
    if mark is None:
        if len(set(readings.values())) > 1:
            first, second = readings.values()
            raise ValueError(
                f"{shown(cell)} could be {first} or {second}, and no other number in the file shows which; "
                "write it without a thousands separator, or with a fourth decimal"
            )
        return readings[possible[0]]
    if mark not in readings:
        raise ValueError(f"{shown(cell)} does not fit the decimal {_MARK_NAMES[mark]} of the file's other numbers")
    return readings[mark]
