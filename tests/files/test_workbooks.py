import zipfile
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from tests.files.saving import faults, workbook
from tieline.calendar import Calendar
from tieline.files import workbook as workbook_reading
from tieline.files.tables import read_rows, read_table
from tieline.model import Instant, Model, Name


class Meter(Model):
    id: Name
    mwh: Decimal | None = None
    at: Instant | None = None


HEADER = ["id", "mwh", "at"]


def test_cells_read_as_the_spreadsheet_shows_them(tmp_path):
    drifted = datetime.fromisoformat("2026-01-05 09:59:59.997")
    rows = [["Meters"], [], ["", *HEADER], ["", 1001, 0.1 + 0.2, drifted], ["", "B", "$1,234.50", date(2026, 1, 5)]]
    table = read_table(workbook(tmp_path, Cover=[["Read me"]], Data=rows), Meter, calendar=Calendar())
    assert [(row.number, row.value) for row in table.rows] == [
        (4, Meter(id="1001", mwh="0.3", at=datetime(2026, 1, 5, 18, tzinfo=UTC))),
        (5, Meter(id="B", mwh="1234.5", at=datetime(2026, 1, 5, 8, tzinfo=UTC))),
    ]


def test_a_workbook_is_known_by_its_content_not_its_name(tmp_path):
    assert read_rows(workbook(tmp_path, "meters.csv", Data=[HEADER, ["A"]]), Meter) == [Meter(id="A")]


def test_an_error_or_an_uncalculated_formula_is_not_an_empty_cell(tmp_path):
    path = workbook(tmp_path, Data=[HEADER, ["A", "#N/A"], ["B", "=1+1"], ["C", True]])
    assert faults(read_rows, path, Meter) == [
        "row 2, column mwh: the cell holds the spreadsheet error #N/A",
        "row 3, column mwh: the formula has no saved result; open the workbook in a spreadsheet and save it",
        "row 4, column mwh: 'true' is not a number; the spreadsheet holds it as a bool",
    ]


def test_a_cell_merged_down_a_column_holds_for_each_row(tmp_path):
    rows = [HEADER, ["A", 1], [None, 2]]
    path = workbook(tmp_path, Data=rows, edit=lambda book: book["Data"].merge_cells("A2:A3"))
    assert read_rows(path, Meter) == [Meter(id="A", mwh=1), Meter(id="A", mwh=2)]


def test_two_sheets_with_the_table_are_refused_until_one_is_hidden(tmp_path):
    sheets = {"Old": [HEADER, ["A"]], "New": [HEADER, ["B"]]}
    assert "the sheets Old and New each hold" in faults(read_rows, workbook(tmp_path, **sheets), Meter)[0]

    def hide(book):
        book.active = 1
        book["Old"].sheet_state = "hidden"

    assert read_rows(workbook(tmp_path, edit=hide, **sheets), Meter) == [Meter(id="B")]


def test_a_far_corner_cell_is_refused_before_it_fills_the_memory(tmp_path):
    path = workbook(tmp_path, Data=[HEADER], edit=lambda book: book["Data"].cell(1_048_576, 16_384, 1))
    assert faults(read_rows, path, Meter) == ["sheet Data: the workbook spans more than 5,000,000 cells"]


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook_reading, "MOST_UNPACKED_BYTES", 2**20)
    path = workbook(tmp_path, Data=[HEADER])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(2**21))
    assert faults(read_rows, path, Meter) == ["the workbook unpacks to more than 1 MB"]


@pytest.mark.parametrize("start", [b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"])
def test_a_damaged_workbook_says_so(tmp_path, start):
    path = tmp_path / "cut.xlsx"
    path.write_bytes(start + bytes(600))
    assert faults(read_rows, path, Meter)[0].startswith("the workbook is damaged or has a password")
