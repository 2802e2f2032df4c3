from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.desk import at
from tieline.calendar import QUARTER_HOUR, Calendar, add_months, ceil_to, floor_to
from tieline.money import dollars, exact, figure, round_half_up, to_cents

PACIFIC = Calendar()


@pytest.mark.parametrize(
    ("amount", "cents"), [("0.005", "0.01"), ("-0.005", "-0.01"), ("2.675", "2.68"), ("-0.004", "0.00"), ("7", "7.00")]
)
def test_a_half_cent_goes_away_from_zero_and_zero_has_no_sign(amount, cents):
    assert str(to_cents(Decimal(amount))) == str(to_cents(Fraction(amount))) == cents


@given(st.decimals(-(10**9), 10**9, places=5), st.integers(0, 4))
def test_fractions_and_decimals_round_alike(amount, places):
    assert str(round_half_up(exact(amount), places)) == str(round_half_up(amount, places))


def test_thirds_of_an_hour_do_not_lose_a_half_cent():
    assert to_cents(sum(Fraction(1, 3) * exact(Decimal("0.025")) for _ in range(3))) == Decimal("0.03")


def test_figures_for_people():
    assert [dollars(Decimal(n)) for n in ("1311.25", "-275", "-0.001")] == ["$1,311.25", "-$275.00", "$0.00"]
    assert [str(figure(n)) for n in (Fraction(1, 3), Decimal("1E+3"), Decimal("-1e-99999"))] == [
        "0.333333",
        "1000",
        "0",
    ]


@pytest.mark.parametrize(
    ("month", "hours"),
    [
        ("2013-04", (416, 304)),
        ("2008-02", (400, 296)),
        ("2008-03", (416, 327)),
        ("2008-11", (384, 337)),
        ("2021-07", (416, 328)),
        ("2021-12", (416, 328)),
    ],
)
def test_heavy_and_light_load_hours(month, hours):
    assert PACIFIC.heavy_and_light_hours(month) == hours


def test_the_six_light_load_holidays_and_no_others():
    noons = (PACIFIC.at(date(2023, 1, 1)) + (48 + 96 * n) * QUARTER_HOUR for n in range(365))
    light = [PACIFIC.day_of(noon) for noon in noons if not PACIFIC.is_heavy_load(noon)]
    assert [f"{day:%m-%d}" for day in light if day.weekday() != 6] == [
        *("01-02", "05-29", "07-04", "09-04", "11-23", "12-25")
    ]


def test_heavy_load_runs_from_hour_ending_7_to_hour_ending_22():
    assert [PACIFIC.is_heavy_load(at(t)) for t in ("05:59", "06:00", "21:59", "22:00")] == [False, True, True, False]


def test_market_days_have_23_or_25_hours_twice_a_year():
    assert [len(PACIFIC.hours_of_day(day)) for day in (date(2024, 3, 10), date(2024, 11, 3))] == [23, 25]


def test_business_days_skip_weekends_and_the_site_s_holidays():
    friday = at("2024-05-24T12:00-07:00")
    assert PACIFIC.business_deadline(friday, 5) == at("2024-06-04T00:00-07:00")
    assert Calendar(federal_holidays=False).business_deadline(friday, 5) == at("2024-06-01T00:00-07:00")
    closed = Calendar(other_holidays=frozenset({date(2024, 5, 28)}))
    assert closed.business_deadline(friday, 5) == at("2024-06-05T00:00-07:00")


def test_a_saturday_new_year_is_observed_on_the_friday_of_the_old_year():
    assert not PACIFIC.is_business_day(date(2021, 12, 31))


def test_months_and_marks():
    assert [add_months("2024-12", 1), add_months("2024-01", -13)] == ["2025-01", "2022-12"]
    assert (floor_to(at("14:29"), QUARTER_HOUR), ceil_to(at("14:16"), QUARTER_HOUR)) == (at("14:15"), at("14:30"))
    assert ceil_to(at("14:15"), QUARTER_HOUR) == at("14:15")
