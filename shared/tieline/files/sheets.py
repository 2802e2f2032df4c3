"""The calls to the workbook library. Run as a program, it reads one workbook within a memory limit."""

import io
import pickle
import resource
import subprocess
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from tieline.files.cell import Cell

Corner = tuple[int, int]
Sheet = tuple[list[list[Cell]], list[tuple[Corner, Corner]]]
"""The rows, and the corners of each merged range."""

_MOST_MEMORY_BYTES = 2**30
_MOST_SECONDS = 60


def visible_sheets(content: bytes) -> dict[str, Sheet]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = (
        workbook.get_sheet_by_name(sheet.name)
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    )
    return {sheet.name: (sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges or []) for sheet in sheets}


def visible_sheets_apart(content: bytes) -> dict[str, Sheet]:
    """In a process of its own, because a damaged .xls can make the library abort, and cannot be inspected first."""
    command = [sys.executable, "-P", "-m", __name__]
    done = subprocess.run(command, input=content, capture_output=True, timeout=_MOST_SECONDS, check=True)
    sheets: dict[str, Sheet] = pickle.loads(done.stdout)
    return sheets


if __name__ == "__main__":
    with suppress(ValueError, OSError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pickle.dump(visible_sheets(sys.stdin.buffer.read()), sys.stdout.buffer)
