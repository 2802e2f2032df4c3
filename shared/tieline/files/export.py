"""CSV that a spreadsheet opens without running anything, and that the table reader reads back."""

import csv
import io
from collections.abc import Iterable
from datetime import date, time
from decimal import Decimal
from enum import Enum
from pathlib import Path

from tieline.files.cell import shielded


def _plain(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Enum):
        return _plain(value.value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)):f}".removesuffix(".0" if isinstance(value, float) else "")
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, tuple | list):
        return "; ".join(map(_plain, value))
    return str(value)


def csv_text(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *rows):
        # A bare carriage return is not quoted by the writer, and would start a new row in a spreadsheet.
        writer.writerow(shielded(_plain(value).replace("\r\n", "\n").replace("\r", "\n")) for value in row)
    return text.getvalue()


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    text = csv_text(header, rows)
    # Excel needs the byte-order mark to read accents; plain ASCII is left without it for other programs.
    path.write_text(text, "ascii" if text.isascii() else "utf-8-sig", newline="")
