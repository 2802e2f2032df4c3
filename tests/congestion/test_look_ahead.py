from datetime import date, timedelta
from decimal import Decimal

from tests.congestion.builders import congestion_desk, cut, levels, non_firm, read, relief, report
from tests.support.desk import at
from tests.support.tags import implemented, tag
from tieline.messages.congestion import CongestionEventChanged
from tieline.messages.loading import FlowgateLoadingReported
from tieline.messages.tag_model import Block, Limit
from tieline.messages.tags import RELIEF_HOLDER
from tieline.messages.usage import ForecastChanged

NEXT_HOUR = non_firm(400, start=at("15:00"), stop=at("16:00"))


def projected(desk):
    return [interval.flow_mw for interval in desk.last(FlowgateLoadingReported).projection]


def test_a_coming_overload_is_warned_of_then_relieved_from_the_snapshot_on():
    desk = congestion_desk(NEXT_HOUR)
    assert read(desk, "14:05", 900).call is None
    event = desk.last(CongestionEventChanged)
    assert (event.level, event.start, event.stop) == ("1", at("15:00"), at("16:00"))
    assert event.reason == "1,100 MW is projected at 15:00, over the 1,000 MW limit."
    assert projected(desk) == [900, 900, 900, 1100, 1100, 1100, 1100]
    call = read(desk, "14:25", 900).call
    assert (call.level, call.relief_mw, call.starts) == ("3a", 100, at("15:00"))

    desk.send(cut(NEXT_HOUR, 200, "15:00"))
    relief(desk)
    assert read(desk, "14:30", 900).call.relief_mw == 100
    assert projected(desk)[1:] == [1000] * 4
    call = read(desk, "15:00", 1000).call
    assert (call.level, call.event_id) == ("3b", event.event_id)


def test_a_next_hour_overload_that_non_firm_cannot_cover_is_level_5a():
    desk = congestion_desk(non_firm(100), tag("F", 400, start=at("15:00")))
    assert read(desk, "14:30", 900).call.level == "5a"


def test_an_overload_now_does_not_wait_for_the_next_hour():
    desk = congestion_desk(non_firm(100), tag("F", 400, start=at("15:00")))
    read(desk, "14:30", 900)
    call = read(desk, "14:31", 1010).call
    assert (call.level, call.relief_mw, call.starts) == ("3b", 10, at("14:31"))


def test_an_overload_later_in_the_next_hour_is_only_warned_of():
    desk = congestion_desk(non_firm(400, start=at("15:30")))
    assert read(desk, "14:30", 900).call is None
    assert levels(desk) == ["1"]


def test_a_warning_is_withdrawn_when_its_tag_is_cancelled():
    desk = congestion_desk(NEXT_HOUR, calm_minutes=2)
    read(desk, "14:05", 900)
    desk.send(implemented(NEXT_HOUR, 2, state="Cancelled", flows_until=desk.now))
    read(desk, "14:06", 900)
    read(desk, "14:08", 900)
    assert levels(desk) == ["1", "0"]


def test_a_pending_tag_is_not_projected():
    desk = congestion_desk()
    desk.send(implemented(NEXT_HOUR, state="Pending", flows_from=None))
    read(desk, "14:30", 900)
    assert (levels(desk), set(projected(desk))) == ([], {900})


def test_one_days_tags_handing_over_to_the_nexts_is_not_new_load():
    midnight = at("2024-04-10T00:00-07:00")
    desk = congestion_desk(tag("1", 900, stop=midnight), tag("2", 900, start=midnight, stop=midnight + timedelta(1)))
    read(desk, "23:45", 990)
    assert (levels(desk), set(projected(desk))) == ([], {990})


def test_nothing_is_forecast_while_the_first_tags_are_loading():
    desk = congestion_desk(tag("LATER", 900, start=at("14:15")), warm_up_minutes=5)
    read(desk, "14:00", 990)
    desk.send(implemented(tag("EARLIER", 900, stop=at("14:15"))))
    read(desk, "14:05", 990)
    assert levels(desk) == []


def test_the_projection_includes_the_part_of_a_cut_that_is_still_to_ramp_in():
    desk = congestion_desk(non_firm(400))
    read(desk, "14:01", 1100)
    desk.send(cut(non_firm(400), 200, "14:01"))
    read(desk, "14:05", 1060)
    assert set(projected(desk)) == {1000}


def test_a_customers_forecast_moves_the_projection_but_cannot_be_cut():
    desk = congestion_desk()
    blocks = (Block(start=at("15:00"), stop=at("16:00"), mw=400),)
    fields = {"forecast_id": "F", "revision": 1, "customer": "ALPHA", "contract": "C", "por": "NORTH", "pod": "CITY"}
    desk.send(ForecastChanged(**fields, priority="2-NH", day=date(2024, 4, 9), profile=blocks, untagged=blocks))
    call = read(desk, "14:30", 900).call
    assert (call.level, call.relief_mw) == ("5a", 100)


def test_the_first_day_of_a_forecast_is_not_new_load_at_midnight():
    desk, midnight = congestion_desk(), at("2024-04-10T00:00-07:00")
    blocks = (Block(start=midnight, stop=midnight + timedelta(1), mw=400),)
    fields = {"forecast_id": "F", "revision": 1, "customer": "ALPHA", "contract": "C", "por": "NORTH", "pod": "CITY"}
    desk.send(ForecastChanged(**fields, priority="7-F", day=date(2024, 4, 10), profile=blocks, untagged=blocks))
    read(desk, "23:30", 900)
    assert levels(desk) == []


def test_the_loading_report_accounts_for_the_whole_flow():
    desk = congestion_desk(
        non_firm(100),
        tag("B", 400, source="MID"),
        tag("A", 200),
        tag("SMALL", 100, source="SUBURB"),
        tag("COUNTER", 60, source="CITY", sink="NORTH"),
        tag("DEC", 10, "7-FN", source="CENTROID", sink="NORTH", tag_type="EMERGENCY"),
        top_tags=2,
    )
    report(desk, "14:01", non_firm=(40, 5), firm=(100, 10))
    read(desk, "14:01", "900.5")
    loading = desk.last(FlowgateLoadingReported)
    assert [(row.priority, row.tags, row.impact_mw) for row in loading.by_priority] == [
        ("2-NH", 1, 50),
        ("7-F", 2, 200),
    ]
    assert [(row.tag_id[14], row.mw, row.impact_mw) for row in loading.top_tags] == [("A", 200, 100), ("B", 400, 100)]
    assert (loading.below_threshold_mw, loading.counterflow_mw, loading.redispatch_mw) == (4, -30, -4)
    assert loading.untagged_mw == Decimal("680.5")
    assert [(row.non_firm_mw, row.firm_mw, row.counterflow_mw) for row in loading.by_authority] == [(40, 100, -15)]


def test_loading_is_reported_every_five_minutes_when_quiet_and_every_minute_in_an_event():
    desk = congestion_desk(non_firm())
    for minute in range(1, 11):
        read(desk, f"14:{minute:02}:00", 1050 if minute > 7 else 900)
        read(desk, f"14:{minute:02}:30", 1050 if minute > 7 else 900)
    assert [loading.at.minute for loading in desk.said(FlowgateLoadingReported)] == [1, 6, 8, 9, 10]


def test_absurd_tags_cannot_stop_a_flowgates_readings():
    desk = congestion_desk(*(tag(str(n), 1_000_000, start=at("15:00")) for n in range(5)))
    assert read(desk, "14:30", 900).call.level == "5a"


def test_redispatch_is_projected_to_go_on_past_its_tags_present_end():
    desk = congestion_desk(tag("DEC", 100, "7-FN", "CENTROID", "NORTH", stop=at("14:45"), tag_type="EMERGENCY"))
    read(desk, "14:20", 990)
    assert (levels(desk), set(projected(desk))) == ([], {990})


def test_a_purchases_curtailment_is_projected_to_go_on_with_the_tag_that_resupplies_it():
    purchase = tag("BUY", 100, "7-FN", stop=at("15:30"))
    desk = congestion_desk(tag("DEC", 40, "7-FN", "CENTROID", "CITY", stop=at("14:45"), tag_type="EMERGENCY"))
    limit = Limit(holder=RELIEF_HOLDER, start=purchase.start, stop=at("14:45"), mw=60)
    desk.send(implemented(purchase, limits=(limit,)))
    read(desk, "14:20", 990)
    assert (levels(desk), projected(desk)) == ([], [990, 990, 990, 990, 960, 960])


def test_a_warnings_span_follows_its_tags_and_ends_with_them():
    desk = congestion_desk(non_firm(400, start=at("14:30"), stop=at("15:30")))
    read(desk, "14:05", 900)
    desk.send(implemented(non_firm(400, start=at("14:30"), stop=at("14:45")), 2))
    for clock in ("14:06", "14:15", "14:29", "14:45"):
        read(desk, clock, 900)
    spans = [(event.level, event.stop) for event in desk.said(CongestionEventChanged)]
    assert spans == [("1", at("15:30")), ("1", at("14:45")), ("0", at("14:45"))]


def test_a_tag_that_starts_or_ends_while_cut_leaves_no_relief_ramping():
    desk = congestion_desk(NEXT_HOUR, quiet_report_seconds=0)
    desk.send(cut(NEXT_HOUR, 200, "15:00"))
    read(desk, "15:01", 1000)
    assert projected(desk)[:4] == [1000, 1000, 1000, 900]
    read(desk, "16:01", 990)
    assert (levels(desk), set(projected(desk))) == ([], {990})
