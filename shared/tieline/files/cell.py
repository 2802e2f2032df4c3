"""What a cell can hold, and how its text is shielded from being run as a formula."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal

Cell = str | int | float | bool | date | datetime | time | timedelta

_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_NUMBER = re.compile(r"[+-]?\$?[0-9.,]*[0-9](?:[eE][+-]?[0-9]+)?")
_QUOTED_CONSTANT = re.compile(r'="([^"]*)"')
_INVISIBLE = str.maketrans("\u00a0\u2007\u202f", "   ", "\u00ad\u200b\u200e\u200f\u2060\ufeff")


def shielded(text: str) -> str:
    """A spreadsheet takes a cell that starts with an apostrophe as text."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unshielded(text: str) -> str:
    if text[:1] == "'" and _FORMULA.match(text):
        return text[1:]
    if text[:1] == "=" and (constant := _QUOTED_CONSTANT.fullmatch(text)):
        return constant[1]
    return text


def trimmed(text: str) -> str:
    """Without padding, and with one spelling of spaces and accents, so that names which look equal are equal."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()


def exact(number: float) -> Decimal:
    """The 15 digits that a spreadsheet shows, without the noise of binary fractions."""
    return Decimal(f"{number:.15g}")


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return f"{exact(cell):f}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def shown(cell: Cell) -> str:
    """The cell as a fault quotes it."""
    return f"{text_of(cell)!r:.60}"
