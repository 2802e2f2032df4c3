import pytest

from tests.congestion.builders import BY, alarms, congestion_desk, levels, non_firm, read, relief
from tests.support.desk import at
from tieline.messages.congestion import (
    ChangeCongestionEvent,
    CongestionEventChanged,
    DeclareCongestionEvent,
    EndCongestionEvent,
    FlowgateAssessed,
)

EVENT = "G-20240409-1"


def declare(desk, level, **more):
    desk.send(DeclareCongestionEvent(flowgate_id="G", level=level, **BY, **more))
    return desk.last(FlowgateAssessed).call


def test_declared_relief_is_a_target_below_the_reading_so_it_is_not_asked_for_twice():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 900)
    assert declare(desk, "3b", relief_mw=60).relief_mw == 60
    assert desk.last(CongestionEventChanged).operator == "desk-1"
    assert read(desk, "14:12", 840).call.relief_mw == 0


def test_a_declared_level_is_a_floor_that_readings_can_only_raise():
    desk = congestion_desk(non_firm(), calm_minutes=0)
    read(desk, "14:01", 500)
    declare(desk, "1")
    for clock, flow_mw in (("14:02", 500), ("14:03", 1050), ("14:04", 500), ("18:00", 500)):
        read(desk, clock, flow_mw)
    assert levels(desk) == ["1", "3b", "1"]
    assert desk.last(CongestionEventChanged).stop > at("18:00")


def test_a_declared_next_hour_level_becomes_a_present_one_on_the_hour():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 900)
    call = declare(desk, "3a", relief_mw=50)
    assert (call.level, call.starts, call.relief_mw) == ("3a", at("15:00"), 50)
    assert [read(desk, clock, 900).call.level for clock in ("14:59", "15:00", "15:30")] == ["3a", "3b", "3b"]


def test_a_lowered_level_holds_against_the_readings_until_it_is_handed_back():
    desk = congestion_desk(non_firm(100))
    read(desk, "14:01", 1100)
    desk.send(ChangeCongestionEvent(event_id=EVENT, level="3b", **BY))
    relief(desk, unrelieved_mw=50)
    assert read(desk, "14:02", 1100).call.level == "3b"
    desk.send(ChangeCongestionEvent(event_id=EVENT, **BY))
    assert levels(desk) == ["5b", "3b", "5b"]


def test_an_overload_held_at_level_1_raises_a_critical_alarm():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 1050)
    desk.send(ChangeCongestionEvent(event_id=EVENT, level="1", **BY))
    assert read(desk, "14:02", 1050).call is None
    assert alarms(desk)["overload_unanswered"] == "critical"


def test_a_declaration_with_a_stop_goes_back_to_the_readings():
    desk = congestion_desk(non_firm(), calm_minutes=0)
    read(desk, "14:01", 500)
    declare(desk, "3b", stop=at("14:30"))
    assert read(desk, "14:29", 500).call is not None
    assert read(desk, "14:30", 500).call is None


def test_an_ended_event_reopens_on_a_later_overload_but_not_during_its_pause():
    desk = congestion_desk(non_firm())
    read(desk, "14:01", 1050)
    desk.send(EndCongestionEvent(event_id=EVENT, pause_minutes=10, **BY))
    assert desk.last(FlowgateAssessed).call is None
    assert read(desk, "14:10", 1050).call is None
    assert alarms(desk) == {"overload_unanswered": "critical"}
    assert read(desk, "14:11", 1050).call.event_id == "G-20240409-2"


def test_an_ended_warning_is_not_given_again_for_the_same_span():
    desk = congestion_desk(non_firm(400, start=at("15:00")))
    read(desk, "14:05", 900)
    desk.send(EndCongestionEvent(event_id=EVENT, **BY))
    read(desk, "14:30", 900)
    assert levels(desk) == ["1", "0"]


def test_a_site_can_leave_every_level_above_1_to_its_operators():
    desk = congestion_desk(non_firm(100), declare="operator")
    assert read(desk, "14:01", 1100).call is None
    assert alarms(desk)["overload_unanswered"] == "critical"
    assert declare(desk, "3b").level == "3b"
    assert levels(desk) == ["1", "3b"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"level": "0"}, "level 0 is reached with congestion_event.end"),
        ({"level": "1", "relief_mw": 5}, "relief_mw needs level 3a or above"),
        ({"level": "3b", "relief_mw": 901}, "relief_mw is more than the forward flow of G"),
        ({"level": "3b", "direction": "reverse"}, "G has no reverse limit; set one, or give relief_mw"),
        ({"level": "3b", "stop": at("14:00")}, "stop has already passed"),
    ],
)
def test_a_declaration_that_cannot_be_carried_out_is_refused(fields, cause):
    desk = congestion_desk()
    read(desk, "14:01", 900)
    desk.send(DeclareCongestionEvent(flowgate_id="G", **BY, **fields))
    assert ([letter.reason for letter in desk.dead_letters], levels(desk)) == ([cause], [])


def test_only_an_open_event_can_be_ended():
    desk = congestion_desk()
    desk.send(EndCongestionEvent(event_id=EVENT, **BY))
    assert desk.dead_letters[0].reason == f"no event {EVENT} is open"
