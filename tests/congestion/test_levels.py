import pytest

from tests.congestion.builders import congestion_desk, cut, levels, non_firm, read, relief
from tests.support.desk import at
from tests.support.tags import tag
from tieline.messages.congestion import CongestionEventChanged, FlowgateAssessed, ReplaceShiftFactors
from tieline.messages.telemetry import TransferUseReported


@pytest.mark.parametrize(("flow_mw", "level"), [(1200, "3b"), ("1200.001", "5b")])
def test_level_5_comes_in_the_same_reading_when_non_firm_cannot_cover_the_need(flow_mw, level):
    desk = congestion_desk(non_firm(400), tag("F", 900), tag("SMALL", 900, "1-NS", source="SUBURB"))
    assert read(desk, "14:01", flow_mw).call.level == level
    assert levels(desk) == [level]


def test_a_factor_exactly_at_the_threshold_counts():
    desk = congestion_desk(non_firm(1000, sink="MID"))
    desk.send(ReplaceShiftFactors(flowgate_id="G", factors={"NORTH": "0.35", "MID": "0.3"}))
    assert read(desk, "14:01", 1050).call.level == "3b"
    desk.send(ReplaceShiftFactors(flowgate_id="G", factors={"NORTH": "0.349999999999", "MID": "0.3"}))
    assert read(desk, "14:02", 1001).call.level == "5b"


def test_a_dynamic_tag_can_give_only_what_it_is_using():
    dynamic = non_firm(400, tag_type="DYNAMIC", transfer_id="T")
    desk = congestion_desk(dynamic)
    desk.send(TransferUseReported(transfer_id="T", tag_id=dynamic.tag_id, at=desk.now, use_mw=100))
    assert read(desk, "14:01", 1050).call.level == "3b"
    assert read(desk, "14:02", 1051).call.level == "5b"


def test_relief_that_is_still_ramping_does_not_raise_the_level():
    desk = congestion_desk(non_firm(400))
    read(desk, "14:01", 1200)
    desk.send(cut(non_firm(400), 0, "14:01"))
    assert read(desk, "14:06", 1100).call.level == "3b"
    assert read(desk, "14:07", 1200).call.level == "3b"
    assert read(desk, "14:08", 1201).call.level == "5b"


def test_a_cut_that_never_shows_in_the_flow_raises_the_level_as_its_grace_runs_out():
    desk = congestion_desk(non_firm(400))
    read(desk, "14:01", 1010)
    desk.send(cut(non_firm(400), 0, "14:01"))
    assert [read(desk, clock, 1010).call.level for clock in ("14:11", "14:15", "14:16")] == ["3b", "3b", "5b"]


def test_dispatch_running_out_of_non_firm_raises_the_level_at_once():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 1050)
    relief(desk, unrelieved_mw=12)
    assert desk.last(FlowgateAssessed).call.level == "5b"


def test_an_event_stays_open_with_room_in_its_call_while_relief_is_in_force():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 1050)
    relief(desk)
    calls = [read(desk, clock, 900).call for clock in ("14:15", "14:45", "16:00")]
    assert [(call.level, call.relief_mw) for call in calls] == [("3b", -100)] * 3
    relief(desk, in_force=False)
    assert read(desk, "16:01", 900).call is not None
    assert read(desk, "16:04", 900).call is not None
    for clock in ("16:08", "16:12", "16:16"):
        assessed = read(desk, clock, 900)
    event = desk.last(CongestionEventChanged)
    assert (assessed.call, event.level, event.peak_level) == (None, "0", "3b")
    assert (event.start, event.stop) == (at("14:01"), at("16:16"))


def test_a_flow_that_hovers_around_its_limit_is_one_event():
    desk = congestion_desk(non_firm())
    for minute in range(1, 60):
        read(desk, f"14:{minute:02}", 1005 if minute % 25 == 1 else 981)
    assert levels(desk) == ["3b"]


def test_level_5_stays_while_firm_relief_stands_and_then_steps_down():
    desk = congestion_desk(non_firm(100), calm_minutes=2)
    read(desk, "14:01", 1100)
    relief(desk, firm=True)
    assert [read(desk, clock, 990).call.level for clock in ("14:02", "14:05")] == ["5b", "5b"]
    relief(desk, firm=False)
    assert [read(desk, clock, 990).call.level for clock in ("14:06", "14:08")] == ["5b", "3b"]


def test_a_closed_path_is_calm_at_no_flow():
    desk = congestion_desk(non_firm(), calm_minutes=0)
    read(desk, "14:01", 30, limit_mw=0)
    assert read(desk, "14:02", 0).call is None


def test_a_tag_counts_in_full_on_a_one_to_one_path():
    path = {
        "flowgates": [{"id": "G", "kind": "one-to-one", "limit_mw": 1000}],
        "shift_factors": [{"flowgate": "G", "point": point, "factor": 1} for point in ("NORTH", "MID")],
    }
    desk = congestion_desk(non_firm(80), tag("INSIDE", 500, "1-NS", sink="MID"), site=path)
    assert [read(desk, "14:01", 1080).call.level, read(desk, "14:02", 1081).call.level] == ["3b", "5b"]
