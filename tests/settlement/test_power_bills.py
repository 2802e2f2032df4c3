from datetime import date
from decimal import Decimal

import pytest

from tests.settlement.books import EXAMPLES, close, restart_with, standing_alarms
from tests.support.desk import Desk, at, small_site
from tieline.calendar import HOUR, MINUTE
from tieline.files.documents import read_json
from tieline.intake import meter
from tieline.messages.dfs import DfsPlan, PriceDfs
from tieline.messages.metering import MeterChecked, MeterRead, SubmitSchedule
from tieline.messages.settlement import MonthLeftOpen, RecordPosted, StatementIssued
from tieline.site.folder import load_site
from tieline_cli.example import EXAMPLE_SITE

APRIL_LINES = [1_956_023, -505_537, 136_631, -71_179, 80_990, 8_420, 15_309, 349, -707, 9_085]
TERMS = load_site(EXAMPLE_SITE).settlement


def site_with(month="2013-04", billed_on="meter", **changes):
    """The example site's April terms, moved to any month."""
    terms = TERMS.but(
        power_rates=[TERMS.power_rates[0].but(month=month)],
        load_following=[TERMS.load_following[0].but(first_month=month, last_month=month)],
        supported_resources=[TERMS.supported_resources[0].but(month=month, billed_on=billed_on)],
    )
    return small_site(customers=[{"id": "GORGE"}, {"id": "BETA"}], settlement=terms.but(**changes))


LOAD, WIND = meter.read(EXAMPLE_SITE / "templates" / "meter.csv", site_with())


def june_desk(**changes):
    return Desk(site_with(**changes), "settlement", start=at("2013-06-01T00:00-07:00"))


def bills(desk):
    return [bill for bill in desk.said(StatementIssued) if bill.customer == "GORGE"]


def one_hour(number, kwh, **changes):
    return LOAD.but(hours=[LOAD.hours[number].but(kwh=kwh)], **changes)


def steady(site, month, name, kwh):
    hours = [{"start": start, "kwh": kwh} for start in site.calendar.hours_of_month(month)]
    return MeterRead(customer="GORGE", meter=name, hours=hours)


def test_the_april_bill_line_for_line_from_meter_data_on_the_stream():
    desk = june_desk()
    desk.send(LOAD.but(hours=LOAD.hours[:300]), WIND)
    desk.driver.restart()
    desk.send(LOAD.but(hours=LOAD.hours[300:]), close("2013-04"))
    (bill,) = bills(desk)
    assert ([line.amount_due for line in bill.lines], bill.total_due) == (APRIL_LINES, 1_629_384)
    assert [record.amount_due for record in desk.said(RecordPosted)] == APRIL_LINES
    assert [line.record_id for line in bill.lines] == [record.record_id for record in desk.said(RecordPosted)]


def test_a_gap_is_named_and_never_billed_as_zero():
    desk = june_desk()
    desk.send(WIND, LOAD.but(hours=LOAD.hours[:10] + LOAD.hours[12:]))
    (gap,) = desk.last(MeterChecked).gaps
    assert (gap.start, gap.stop, standing_alarms(desk)) == (LOAD.hours[10].start, LOAD.hours[12].start, ["meter_gap"])
    desk.send(close("2013-04"))
    assert "no figure for 2013-04-01 10:00 PDT to 2013-04-01 12:00 PDT" in desk.last(MonthLeftOpen).reasons[0]
    assert desk.said(RecordPosted) == []


def test_a_held_bill_is_noted_and_goes_on_the_next_statement_however_late():
    desk = june_desk(correction_months=1)
    desk.send(LOAD, close("2013-04", with_open_items=True), close("2013-05", with_open_items=True))
    assert (bills(desk)[0].lines, standing_alarms(desk)) == ((), ["power_bill_held"])
    assert "the WINDY meter has no figure" in bills(desk)[0].notes[0]
    desk.tick(at("2013-07-01T00:00-07:00"))
    desk.send(WIND, close("2013-06"))
    assert (bills(desk)[2].total_due, standing_alarms(desk)) == (1_629_384, [])


def test_a_duplicate_is_named_and_counts_once():
    desk = june_desk()
    desk.send(WIND, LOAD, LOAD.but(hours=LOAD.hours[:2]))
    assert [span.stop - span.start for span in desk.last(MeterChecked).duplicates] == [2 * HOUR]
    desk.send(close("2013-04"))
    assert bills(desk)[0].total_due == 1_629_384


def test_two_figures_for_an_hour_hold_the_bill_until_a_correction():
    desk = june_desk()
    desk.send(WIND, LOAD, one_hour(0, 5), close("2013-04"))
    assert "two different figures for 2013-04-01 00:00 PDT" in desk.last(MonthLeftOpen).reasons[0]
    assert standing_alarms(desk) == ["meter_conflict"]
    desk.send(one_hour(0, LOAD.hours[0].kwh, correction=True), one_hour(0, 5), close("2013-04"))
    assert (bills(desk)[0].total_due, standing_alarms(desk)) == (1_629_384, [])


def test_a_meter_correction_after_the_close_replaces_only_the_line_that_it_changes():
    desk = june_desk()
    desk.send(WIND, LOAD, close("2013-04"), one_hour(0, LOAD.hours[0].kwh + 100_000, correction=True), close("2013-05"))
    assert [line.amount_due for line in bills(desk)[1].lines] == [71_179, -67_123]


def test_a_month_without_rates_is_not_billed_at_another_month_s():
    desk = june_desk(power_rates=[TERMS.power_rates[0].but(month="2013-03")])
    desk.send(WIND, LOAD, close("2013-04"))
    assert "power_rates table has no row for 2013-04" in desk.last(MonthLeftOpen).reasons[0]


@pytest.mark.parametrize(
    ("rates", "may_total"), [([TERMS.power_rates[0].but(demand_per_kw=8)], 87_439 - 80_990), ([], 0)]
)
def test_a_corrected_rate_reaches_the_next_bill_and_a_removed_one_changes_nothing(rates, may_total):
    desk = june_desk()
    desk.send(WIND, LOAD, close("2013-04"))
    desk = restart_with(desk, site_with(power_rates=rates))
    desk.send(close("2013-05"))
    assert bills(desk)[1].total_due == may_total


def test_a_contract_month_cannot_be_skipped():
    desk = june_desk()
    desk.send(close("2013-03"), close("2013-05"))
    assert desk.last(MonthLeftOpen).reasons == ("2013-04 has business to bill, and must be closed first.",)


@pytest.mark.parametrize(("month", "hours", "light"), [("2008-03", 743, 327), ("2008-11", 721, 337)])
def test_a_month_with_a_clock_change_is_billed_for_its_real_hours(month, hours, light):
    site = site_with(month)
    desk = Desk(site, "settlement", start=at("2009-01-01T00:00Z"))
    desk.send(steady(site, month, "load", 50_000), steady(site, month, "WINDY", 1000), close(month))
    lines = {record.description: record for record in desk.said(RecordPosted)}
    assert lines["WINDY: DFS energy"].quantity == hours * 1000
    assert lines["LLH load shaping"].inputs["non_federal_kwh"] == str(light * 1736)
    assert lines["Demand charge"].amount_due == 0


@pytest.mark.parametrize(("peak_hours", "peak_kw"), [("heavy", "121444"), ("all", "200000")])
def test_the_peak_is_sought_in_the_hours_that_the_site_names(peak_hours, peak_kw):
    desk = june_desk(peak_hours=peak_hours)
    desk.send(WIND, LOAD, one_hour(0, 200_000, correction=True), close("2013-04"))
    assert desk.said(RecordPosted)[4].inputs["peak_kw"] == peak_kw


def test_meter_data_that_no_bill_would_use_is_refused():
    desk = Desk(site_with(), "settlement", start=at("2013-04-02T00:00-07:00"))
    desk.send(one_hour(0, 1, customer="BETA"), one_hour(0, 1, meter="SUNNY"), LOAD)
    causes = ("no load-following contract", "neither load nor", "no meter can have read")
    assert all(cause in letter.reason for cause, letter in zip(causes, desk.dead_letters, strict=True))


def test_overlapping_contracts_and_stray_resources_are_faults_of_the_site():
    stray = TERMS.supported_resources[0].but(month="2013-05")
    terms = TERMS.but(load_following=TERMS.load_following * 2, supported_resources=[stray])
    assert list(terms.faults(site_with())) == [
        "load_following: GORGE has two contracts in 2013-04",
        "supported_resources: WINDY: GORGE has no load-following contract in 2013-05",
    ]


def schedule(*starts, mw=2, customer="GORGE"):
    return SubmitSchedule(customer=customer, resource_id="WINDY", hours=[{"start": s, "mw": mw} for s in starts])


@pytest.mark.parametrize(("transmission", "ahead"), [(10, 45), (20, 45), (30, 55)])
def test_an_adjustment_is_taken_up_to_the_earlier_real_time_deadline(transmission, ahead):
    hour = at("2013-04-09T15:00-07:00")
    desk = Desk(site_with(transmission_real_time_minutes=transmission), "settlement", start=hour - ahead * MINUTE)
    assert desk.send(schedule(hour))[0].too_late == ()
    desk.tick(desk.now + MINUTE / 60)
    (answer,) = desk.send(schedule(hour, hour + HOUR))
    assert [(late.start, late.deadline) for late in answer.too_late] == [(hour, hour - ahead * MINUTE)]
    assert [taken.start for taken in answer.accepted] == [hour + HOUR]


@pytest.mark.parametrize(("transmission", "due"), [("15:00", "08:00"), ("08:30", "07:30")])
def test_monday_s_preschedule_is_due_on_friday_morning(transmission, due):
    sunday, monday = at("2013-04-14T12:00-07:00"), at("2013-04-15T12:00-07:00")
    deadline = at(f"2013-04-12T{due}-07:00")
    desk = Desk(site_with(transmission_preschedule_deadline=transmission), "settlement", start=deadline - MINUTE)
    assert desk.send(schedule(sunday))[0].missed_preschedule == ()
    desk.tick(deadline)
    assert desk.send(schedule(sunday, monday))[0].missed_preschedule == (date(2013, 4, 15),)


def test_a_scheduled_resource_is_billed_on_the_schedules_that_were_in_time():
    site = site_with(billed_on="schedule")
    hours = site.calendar.hours_of_month("2013-04")
    desk = Desk(site, "settlement", start=at("2013-03-25T00:00-07:00"))
    desk.send(schedule(*hours), schedule(hours[0], mw="3.5"), schedule(hours[0], customer="BETA"))
    desk.tick(at("2013-05-01T00:00-07:00"))
    desk.send(schedule(hours[1], mw=6), LOAD, close("2013-04"))
    assert bills(desk)[0].lines[5].quantity == 720 * 2000 + 1500
    assert "not a supported resource of BETA" in desk.dead_letters[0].reason


def test_the_service_prices_flattening_on_request():
    desk, plan = june_desk(), read_json(EXAMPLES / "price-dfs.json", DfsPlan)
    (priced,) = desk.send(PriceDfs(customer="GORGE", resource_id="WINDY", plan=plan))
    assert (priced.prices.dfs_capacity_per_month, priced.prices.dfs_energy_per_mwh) == (15_309, Decimal("6.01"))
    bare = plan.but(months=[month.but(above_average_mwh=None) for month in plan.months])
    desk.send(PriceDfs(customer="GORGE", resource_id="WINDY", plan=bare))
    assert "above_average_mwh" in desk.dead_letters[0].reason


@pytest.mark.parametrize(
    "removed", [["supported_resources"], ["supported_resources", "load_following"], ["power_rates"]]
)
def test_a_billed_month_stands_with_an_alarm_when_its_rows_leave_the_site(removed):
    desk = june_desk()
    desk.send(WIND, LOAD, close("2013-04"))
    desk = restart_with(desk, site_with(**dict.fromkeys(removed, ())))
    desk.send(close("2013-05"))
    assert (bills(desk)[1].lines, standing_alarms(desk)) == ((), ["power_bill_not_remade"])
    desk = restart_with(desk, site_with())
    desk.tick(at("2013-07-01T00:00-07:00"))
    desk.send(close("2013-06"))
    assert (bills(desk)[2].lines, standing_alarms(desk)) == ((), [])


def test_a_load_below_the_flat_block_holds_the_bill():
    desk = june_desk()
    desk.send(WIND, steady(desk.site, "2013-04", "load", 70), close("2013-04"))
    assert "less than non_federal_flat_kw" in desk.last(MonthLeftOpen).reasons[0]
