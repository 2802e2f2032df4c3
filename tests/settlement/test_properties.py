"""What must hold for any month, however its messages arrive."""

import json
from collections import Counter
from decimal import Decimal, FloatOperation, localcontext

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.settlement.books import (
    close,
    filing,
    flowed,
    increase,
    index,
    settlement_desk,
    standing,
    totals_by_bill,
    violation,
)
from tests.support.desk import at
from tieline import wire
from tieline.calendar import MINUTE
from tieline.messages.settlement import CostReportIssued, MonthClosed, RecordPosted, StatementIssued

START = "2024-04-30T22:00-07:00"
MOVES = [("hydro", "INC"), ("hydro", "DEC"), ("thermal", "INC"), ("thermal", "DEC"), ("variable", "DEC")]
prices = st.decimals(-50, 200, places=2)
dollars = st.decimals(0, 3000, places=3)


@st.composite
def months(draw):
    """Messages about the night of April's end, oldest first. Later ones revise earlier ones."""
    messages = [index(START, 30, draw(prices))]
    for code in range(draw(st.integers(1, 5))):
        kind, direction = draw(st.sampled_from(MOVES))
        customer, start = "ALPHA" if kind == "hydro" else "BETA", at(START) + 15 * draw(st.integers(0, 10)) * MINUTE
        for revision in range(draw(st.integers(1, 3))):
            mw, minutes = draw(st.integers(0, 50)), draw(st.integers(1, 120))
            messages.append(flowed(kind, direction, mw, start, minutes, str(code), customer, revision=revision))
        for _ in range(draw(st.integers(0, 2))):
            documented = {
                "costs": {"start_up": draw(dollars), "other": draw(dollars)},
                "savings": {"fuel": draw(dollars)},
            }
            messages.append(filing(kind, direction, documented, customer))
    messages += [index(START, draw(st.integers(1, 30)), price) for price in draw(st.lists(prices, max_size=2))]
    messages += [violation(mwh) for mwh in draw(st.lists(st.decimals(0, 9, places=6), max_size=2))]
    messages += [increase(mw, n) for n, mw in enumerate(draw(st.lists(st.integers(90, 120), max_size=2)))]
    return list(enumerate(messages))


def run(deliveries, restarting=False):
    desk = settlement_desk("2024-05-01T06:00-07:00", restarting)
    for number, message in deliveries:
        desk.send(message, time=at("2024-05-01T04:00-07:00") + number * MINUTE)
        desk.tick(desk.now + 30 * MINUTE)
    desk.tick(at("2024-06-01T00:00-07:00"))
    desk.send(close("2024-04"), close("2024-05"))
    assert (desk.dead_letters, len(desk.said(MonthClosed))) == ([], 2)
    return desk


def statement_totals(desk):
    return {(bill.customer, bill.month): bill.total_due for bill in desk.said(StatementIssued) if bill.total_due}


@settings(max_examples=15)
@given(months(), st.data())
def test_duplicates_and_reordering_never_change_a_month_s_total(month, data):
    repeats = data.draw(st.lists(st.sampled_from(month), max_size=6))
    shuffled = data.draw(st.permutations(month + repeats))
    assert statement_totals(run(shuffled)) == statement_totals(run(month))


@settings(max_examples=5)
@given(months())
def test_restarts_change_not_one_message(month):
    assert list(map(wire.encode, run(month, restarting=True).log)) == list(map(wire.encode, run(month).log))


@settings(max_examples=15)
@given(months(), st.data())
def test_statements_add_up_to_their_records_wherever_the_close_falls(month, data):
    desk = settlement_desk("2024-05-01T06:00-07:00")
    cut = data.draw(st.integers(0, len(month)))
    messages = [message for _, message in month]
    desk.send(*messages[:cut], close("2024-04", with_open_items=True), *messages[cut:])
    desk.tick(at("2024-06-01T00:00-07:00"))
    desk.send(close("2024-05"))
    records = {record.record_id: record for record in desk.said(RecordPosted)}
    assert len(records) == len(desk.said(RecordPosted))
    assert statement_totals(desk) == totals_by_bill(desk)
    for bill in desk.said(StatementIssued):
        assert bill.total_due == sum(records[line.record_id].amount_due for line in bill.lines)
    assert max(Counter(record.charge_id for record in standing(desk)).values(), default=1) == 1
    redispatch = sum(record.amount_due for record in records.values() if record.redispatch)
    assert sum(report.net_cost for report in desk.said(CostReportIssued)) == -redispatch
    assert sum(statement_totals(desk).values()) == sum(statement_totals(run(month)).values())


def no_float(text):
    raise AssertionError(f"{text} is a JSON fraction")


@settings(max_examples=5)
@given(months())
def test_no_float_touches_money(month):
    with localcontext() as decimals:
        decimals.traps[FloatOperation] = True
        desk = run(month)
    for raw in (*map(wire.encode, desk.log), *desk.driver.stored["in:settlement"].values()):
        json.loads(raw, parse_float=no_float)
    assert all(record.amount_due == record.amount_due.quantize(Decimal("0.01")) for record in desk.said(RecordPosted))
