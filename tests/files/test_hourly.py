from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.files.saving import faults, saved, workbook
from tieline.calendar import HOUR, Calendar
from tieline.files.hourly import read_hourly
from tieline.model import Instant, Model, Mwh, Name

CALENDAR = Calendar()
SPRING, AUTUMN, PLAIN = date(2026, 3, 8), date(2026, 11, 1), date(2026, 1, 14)
LATER = list(range(4, 25))
DAYS = [
    (PLAIN, [1, 2, 3, *LATER]),
    (PLAIN, [f"HE{number:02}" for number in range(1, 25)]),
    (PLAIN, [f"{number:02}:00" for number in range(1, 25)]),
    (PLAIN, [f"{number}.0" for number in range(1, 25)]),
    (SPRING, [1, 2, *LATER]),
    (SPRING, [1, 3, *LATER]),
    (SPRING, list(range(1, 24))),
    *[(AUTUMN, [1, 2, again, 3, *LATER]) for again in (2, "2*", "2X", "02B", 25)],
    (AUTUMN, [1, "2A", "2B", 3, *LATER]),
    (AUTUMN, [1, 1, 2, 3, *LATER]),
    (AUTUMN, list(range(1, 26))),
]


class Energy(Model):
    customer: Name = "A"
    mwh: Mwh


def hours(path):
    return {(row.value.customer, row.start): row.value.mwh for row in read_hourly(path, Energy, calendar=CALENDAR)}


def counted(day, customers="A"):
    return {(name, start): count for name in customers for count, start in enumerate(CALENDAR.hours_of_day(day))}


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(("day", "labels"), DAYS)
def test_each_way_of_numbering_a_day_gives_its_hours(tmp_path, day, labels, order):
    rows = [f"{name},{day},{label},{count}" for count, label in enumerate(labels) for name in "AB"]
    assert hours(saved(tmp_path, "\n".join(["Customer,Date,HE,MWh", *order(rows)]))) == counted(day, "AB")


@pytest.mark.parametrize(("day", "labels"), DAYS)
def test_one_column_for_each_hour_gives_the_same_hours(tmp_path, day, labels):
    header = [f"HE{str(label).removeprefix('HE')}" for label in labels]
    path = workbook(tmp_path, Data=[["Date", day], ["Date", *header, "Total"], [day, *range(len(labels)), 999]])
    assert hours(path) == counted(day)


def test_a_fixed_form_leaves_empty_the_hours_that_a_day_lacks(tmp_path):
    rows = [["date", *range(1, 26)], [SPRING, 0, 1, None, *range(2, 23)], [PLAIN, *range(24)], [AUTUMN, *range(25)]]
    assert hours(workbook(tmp_path, Data=rows)) == counted(SPRING) | counted(PLAIN) | counted(AUTUMN)
    values = [0, 1, "", *range(2, 23)]
    text = "date,he,mwh\n" + "".join(f"{SPRING},{number},{mwh}\n" for number, mwh in enumerate(values, 1))
    assert hours(saved(tmp_path, text)) == counted(SPRING)


@given(
    st.sampled_from([SPRING, AUTUMN, PLAIN]),
    st.sampled_from(["start", "Hour Ending"]),
    st.sampled_from(["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z", "%b %d, %Y %I:%M %p", "%Y-%m-%d %H:%M %Z"]),
    st.sampled_from([list, reversed]),
)
def test_stamps_give_the_hours_of_any_day_in_either_order(tmp_path, day, header, form, order):
    shift = timedelta() if header == "start" else HOUR
    rows = [f"{CALENDAR.local(start + shift):{form}};{count}" for (_, start), count in counted(day).items()]
    assert hours(saved(tmp_path, "\n".join([f"{header};mwh", *order(rows)]))) == counted(day)


def test_a_column_in_utc_has_no_clock_changes(tmp_path):
    path = saved(tmp_path, "Hour ending (UTC),mwh\n2026-03-08 03:00,1\n")
    assert hours(path) == {("A", datetime(2026, 3, 8, 2, tzinfo=UTC)): 1}


def test_a_column_called_hour_is_read_only_when_0_or_24_shows_its_meaning(tmp_path):
    for first in (0, 1):
        text = "date,hour,mwh\n" + "".join(f"{PLAIN},{first + count},{count}\n" for count in range(24))
        assert hours(saved(tmp_path, text)) == counted(PLAIN)


def test_gaps_and_duplicates_are_left_for_the_caller(tmp_path):
    class Stamped(Energy):
        start: Instant

    path = saved(tmp_path, f"date,he,mwh\n{PLAIN},1,5\n\n{PLAIN},1,6\n{PLAIN},9,7\n")
    rows = read_hourly(path, Stamped, calendar=CALENDAR)
    assert [(row.number, row.start.hour, row.value.start.hour) for row in rows] == [(2, 8, 8), (4, 8, 8), (5, 16, 16)]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (f"date,he,mwh\n{SPRING},2,1\n{SPRING},3,1", "row 3, column he: 2026-03-08 has 23 hours, and no hour ending 3"),
        (f"date,he,mwh\n{PLAIN},25,1", "row 2, column he: 2026-01-14 has 24 hours, and no hour ending 25"),
        (f"date,he,mwh\n{PLAIN},2*,1", "row 2, column he: 2026-01-14 has 24 hours, and no hour ending 2*"),
        (f"date,he,mwh\n{AUTUMN},7*,1", "row 2, column he: 2026-11-01 has 25 hours, and no hour ending 7*"),
        (f"date,he,mwh\n{PLAIN},0,1", "row 2, column he: 2026-01-14 has 24 hours, and no hour ending 0"),
        (f"date,he,mwh\n{PLAIN},1.5,1", "row 2, column he: '1.5' is not an hour ending"),
        (f"date,hour,mwh\n{PLAIN},5,1", "row 1: 'hour' could be either end of the hour"),
        (f"time,mwh\n{PLAIN} 05:00,1", "row 1: no column says which hour"),
        (f"start,mwh\n{PLAIN} 05:15,1", "row 2, column start: '2026-01-14 05:15' is not on the hour"),
        (f"start,mwh\n{SPRING} 02:00,1", "row 2, column start: 2026-03-08 02:00:00 does not exist"),
        (f"start,end,mwh\n{PLAIN} 05:00,{PLAIN} 09:00,1", "row 2, column end: 2026-01-14 09:00:00 is not one hour"),
        (f"date,start,end,mwh\n{PLAIN},05:00,09:00,1", "row 2, column end: '09:00' is not one hour"),
        (f"date,HE1,HE2\n{PLAIN},1,x", "row 2, column HE2: 'x' is not a number"),
        ("date,he,mwh\n9999-12-31,24,1", "row 2, column date: the year must be"),
    ],
)
def test_an_hour_that_is_unclear_or_does_not_exist_is_refused(tmp_path, text, fault):
    (found,) = faults(read_hourly, saved(tmp_path, text), Energy, calendar=CALENDAR)
    assert found.startswith(fault)
