import csv
import io
from datetime import UTC, datetime
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tieline.files.export import csv_text, write_csv
from tieline.files.tables import read_rows
from tieline.model import Instant, Model
from tieline.terms import Priority


class Record(Model):
    text: str = ""
    amount: Decimal | None
    ratio: float
    firm: bool
    priority: Priority
    at: Instant


def written(*values):
    return list(csv.reader(io.StringIO(csv_text(["a"], [values]))))[1]


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-1+2", "@SUM(A1)", "\t=1", " =1", "\uff1d1"])
def test_text_never_starts_a_formula(text):
    assert written(text) == [f"'{text}"]
    assert csv_text([text], []).lstrip('"').startswith("'")


def test_a_carriage_return_cannot_start_a_row_of_its_own():
    assert csv_text(["a"], [["x\r=1"]]) == 'a\n"x\n=1"\n'


def test_numbers_stay_numbers():
    assert written(-707, Decimal("-1.50"), Decimal("1E+3"), -1e-7, 2.0, "-707", None) == (
        ["-707", "-1.50", "1000", "-0.0000001", "2", "-707", ""]
    )


@given(
    st.builds(
        Record,
        text=st.text("=+-@'\",;\n\t é1a", max_size=8).map(str.strip),
        amount=st.none() | st.decimals(-(10**9), 10**9, places=3),
        ratio=st.floats(-1e6, 1e6).map(lambda number: round(number, 9)),
        firm=st.booleans(),
        priority=st.sampled_from(Priority),
        at=st.just(datetime(2026, 11, 1, 8, 30, tzinfo=UTC)),
    )
)
def test_an_export_reads_back_to_the_same_values(tmp_path, record):
    write_csv(tmp_path / "out.csv", Record.model_fields, [dict(record).values()])
    assert read_rows(tmp_path / "out.csv", Record) == [record]
