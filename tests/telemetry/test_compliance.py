from decimal import Decimal

import pytest

from tests.support.desk import at
from tests.support.tags import implemented
from tests.telemetry.rig import DESK, curtailed, desk_with, dynamic, feed, standing_alarms, transfer
from tieline.messages.telemetry import FreezeTransfer, SlowTransfer, ViolationFound


def flowing(mw=90, until="14:15", *transfers, **settings):
    desk = desk_with(*transfers, **settings)
    desk.send(implemented(dynamic()))
    feed(desk, at(until), mw, mw)
    return desk


def test_an_excess_counts_only_after_the_response_time():
    desk = flowing()
    desk.send(curtailed(dynamic(), 60, at("14:15")))
    feed(desk, at("14:28"), 90, 90)
    assert list(standing_alarms(desk)) == ["transfer_limit_violation"]
    feed(desk, at("14:30"), 60, 60)
    (found,) = desk.said(ViolationFound)
    assert (found.kind, found.start, found.stop, found.excess_mwh) == (
        "limit",
        at("14:25"),
        at("14:28"),
        Decimal("1.5"),
    )
    assert [(minute.average_mw, minute.allowed_mw) for minute in found.evidence] == [(90, 60)] * 3
    assert (found.violation_id, found.customer) == ("WIND:limit:20240409T2125Z", "ALPHA")
    assert found.tag_id == dynamic().tag_id
    assert standing_alarms(desk) == {}


def test_a_second_cut_does_not_restart_the_time_to_follow_the_first():
    desk = flowing()
    desk.send(curtailed(dynamic(), 60, at("14:15")))
    feed(desk, at("14:24"), 90, 90)
    desk.send(curtailed(dynamic(), 40, at("14:24"), revision=3))
    feed(desk, at("14:35"), 90, 90)
    feed(desk, at("14:37"), 40, 40)
    assert [minute.allowed_mw for minute in desk.last(ViolationFound).evidence] == [60] * 9 + [40]


def test_an_average_exactly_at_the_limit_is_within_it_whatever_its_samples():
    desk = flowing(100)
    feed(desk, at("14:20"), 100, lambda moment: {0: 100.3, 4: 99.9, 8: 99.8}.get(moment.second, 100))
    assert desk.said(ViolationFound) == []
    assert standing_alarms(desk) == {}


def test_a_long_violation_is_reported_hour_by_hour():
    desk = flowing(112, "15:05")
    feed(desk, at("15:07"), 100, 100)
    spans = [(found.start, found.stop, found.excess_mwh) for found in desk.said(ViolationFound)]
    assert spans == [(at("14:01"), at("15:00"), Decimal("11.8")), (at("15:00"), at("15:05"), 1)]


def test_a_links_first_minute_and_those_of_a_failure_are_not_judged():
    desk = flowing(112, "14:05")
    desk.run_until(at("14:30"))
    assert [(found.start, found.stop) for found in desk.said(ViolationFound)] == [(at("14:01"), at("14:05"))]


def test_the_time_to_respond_starts_when_a_failed_link_recovers():
    desk = flowing()
    desk.tick(at("14:16"))
    desk.send(curtailed(dynamic(), 60, at("14:16")))
    desk.tick(at("14:30"))
    feed(desk, at("14:41"), 90, 90)
    feed(desk, at("14:43"), 60, 60)
    assert [found.start for found in desk.said(ViolationFound)] == [at("14:40")]


def test_power_with_no_tag_is_a_violation_after_the_response_time():
    desk = desk_with()
    feed(desk, at("14:13"), 30, 30)
    feed(desk, at("14:15"), 0, 0)
    assert (desk.last(ViolationFound).tag_id, desk.last(ViolationFound).excess_mwh) == (None, Decimal("1.5"))


@pytest.mark.parametrize(("new_mw", "allowed_mw"), [(90, 60), (10, 40)])
def test_a_move_faster_than_the_ramp_limit_is_a_violation(new_mw, allowed_mw):
    desk = flowing(50, "14:15", transfer(ramp=10))
    feed(desk, at("14:18"), new_mw, new_mw)
    (found,) = desk.said(ViolationFound)
    assert (found.kind, found.start, found.excess_mwh) == ("ramp", at("14:15"), Decimal("0.5"))
    assert (found.evidence[0].average_mw, found.evidence[0].allowed_mw) == (new_mw, allowed_mw)


def test_a_plant_that_ramps_exactly_at_the_limit_complies_however_its_samples_fall():
    desk = flowing(0, "14:15", transfer(ramp=10))
    for stop, every in (("14:17", 6), ("14:19", 1), ("14:21", 5)):
        feed(desk, at(stop), 100, lambda moment: (moment - at("14:15")).total_seconds() / 6, every=every)
    feed(desk, at("14:23"), 60, 60)
    assert desk.said(ViolationFound) == []


def test_dropping_at_once_to_a_curtailment_is_no_ramp_violation():
    desk = flowing(90, "14:15:32", transfer(ramp=5))
    desk.send(curtailed(dynamic(), 20, desk.now))
    feed(desk, at("14:30"), 20, 20)
    assert desk.said(ViolationFound) == []


@pytest.mark.parametrize(
    "command",
    [SlowTransfer(transfer_id="WIND", ramp_limit_mw_per_minute=1, **DESK), FreezeTransfer(transfer_id="WIND", **DESK)],
)
def test_a_lowered_ramp_limit_binds_after_the_response_time(command):
    desk = flowing(10)
    desk.send(command)
    feed(desk, at("14:28"), 100, lambda moment: 10 + 3 * (moment.minute - 14))
    feed(desk, at("14:30"), 100, 49)
    assert [(found.kind, found.start) for found in desk.said(ViolationFound)] == [("ramp", at("14:25"))]


@pytest.mark.parametrize(
    ("mw", "settings", "broken"),
    [(100.3, {}, False), (101, {}, False), (101.1, {}, True), (100.3, {"compliance_tolerance_mw": 0}, True)],
)
def test_meter_noise_of_up_to_1_mw_is_forgiven_unless_the_site_says_otherwise(mw, settings, broken):
    assert ("transfer_limit_violation" in standing_alarms(flowing(mw, "14:03", **settings))) == broken


@pytest.mark.parametrize("later_tags", [[], [dynamic(code="2", start=at("18:00"))]])
def test_samples_that_come_before_the_first_tag_have_the_response_time(later_tags):
    desk = desk_with()
    desk.send(*map(implemented, later_tags))
    feed(desk, at("14:05"), 90, 90)
    desk.send(implemented(dynamic()))
    feed(desk, at("14:12"), 90, 90)
    assert (desk.said(ViolationFound), standing_alarms(desk)) == ([], {})
