import pytest

from tests.congestion.builders import BY, congestion_desk, non_firm, read
from tests.support.desk import at
from tests.support.tags import implemented, tag
from tieline.messages.congestion import ChangeCongestionEvent, EndCongestionEvent
from tieline.messages.tags import CurtailTag, ReloadTag

EVENT = "G-20240409-1"


def congested(**settings):
    desk = congestion_desk(non_firm(), **settings)
    read(desk, "14:01", 1050)
    return desk


def confirm(desk, clock, tag, revision=1):
    desk.tick(at(clock))
    said = desk.send(implemented(tag, revision, flows_from=at(clock)))
    return [(body.limit_mw, body.start, body.stop) for body in said if isinstance(body, CurtailTag)]


@pytest.mark.parametrize(
    ("confirmed", "starts", "held_until"),
    [("14:10", "14:30", "15:00"), ("14:25", "15:00", None), ("14:26", "15:00", "16:00"), ("14:26", "16:00", None)],
)
def test_a_tag_is_held_for_the_hours_whose_snapshot_it_missed(confirmed, starts, held_until):
    holds = confirm(congested(), confirmed, tag("LATE", 50, "2-NH", start=at(starts)))
    assert holds == ([(0, at(confirmed), at(held_until))] if held_until else [])


@pytest.mark.parametrize(
    "path", [{"source": "CITY", "sink": "NORTH"}, {"source": "SUBURB"}, {"tag_type": "EMERGENCY"}], ids=str
)
def test_counterflow_small_factors_and_emergency_tags_are_never_held(path):
    assert confirm(congested(), "14:40", tag("LATE", 50, "2-NH", start=at("15:00"), **path)) == []


@pytest.mark.parametrize(("from_level", "holds"), [(3, 1), (5, 0)])
def test_a_late_firm_tag_is_held_at_level_3_unless_the_site_says_otherwise(from_level, holds):
    desk = congested(hold_firm_from_level=from_level)
    assert len(confirm(desk, "14:40", tag("LATE", 50, start=at("15:00")))) == holds


def test_a_late_increase_is_held_at_the_earlier_level_and_only_once():
    desk = congested()
    assert confirm(desk, "14:40", non_firm(500), 2) == [(400, at("14:40"), at("16:00"))]
    assert confirm(desk, "14:41", non_firm(500), 3) == []
    assert confirm(desk, "14:42", non_firm(600), 4) == []


def test_a_tag_confirmed_before_the_event_and_heard_of_late_is_not_held():
    desk = congested()
    assert desk.send(implemented(tag("OLD", 50, "2-NH"))) == []


def test_a_next_hour_level_holds_nothing_in_this_hour():
    desk = congestion_desk(non_firm(400, start=at("15:00")))
    read(desk, "14:30", 900)
    assert confirm(desk, "14:35", tag("LATE", 50, "2-NH", start=at("14:45"))) == [(0, at("15:00"), at("16:00"))]


def test_a_warning_holds_nothing():
    desk = congestion_desk(non_firm(400, start=at("15:00")))
    read(desk, "14:05", 900)
    assert confirm(desk, "14:06", tag("LATE", 50, "2-NH", start=at("14:30"))) == []


def test_holds_are_lifted_when_the_event_ends():
    desk, late = congested(), tag("LATE", 50, "2-NH", start=at("15:00"))
    confirm(desk, "14:40", late)
    desk.send(EndCongestionEvent(event_id=EVENT, **BY))
    assert [(lifted.tag_id, lifted.holder) for lifted in desk.said(ReloadTag)] == [(late.tag_id, f"hold:{EVENT}")]


def test_an_advisory_site_holds_nothing_until_an_operator_takes_the_event_up():
    desk = congested(mode="advisory")
    assert confirm(desk, "14:40", tag("ONE", 50, "2-NH", start=at("15:00"))) == []
    desk.send(ChangeCongestionEvent(event_id=EVENT, level="3b", **BY))
    assert len(confirm(desk, "14:41", tag("TWO", 50, "2-NH", start=at("15:00")))) == 1
