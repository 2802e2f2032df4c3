"""Small files, saved as a user's tools would save them."""

import openpyxl
import pytest

from tieline.errors import BadInput


def saved(folder, text, name="table.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def workbook(folder, name="table.xlsx", edit=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / name)
    return folder / name


def faults(read, path, *arguments, **options):
    """Each fault, which must name the file, without that name."""
    with pytest.raises(BadInput) as refusal:
        list(read(path, *arguments, **options))
    assert all(fault.startswith(f"{path}: ") for fault in refusal.value.faults)
    return [fault.removeprefix(f"{path}: ") for fault in refusal.value.faults]
