"""Flowgates whose feed stops or never starts, and those that leave the site."""

import pytest

from tests.congestion.builders import BY, alarms, congestion_desk, levels, non_firm, read
from tests.support.desk import at, small_site
from tieline.messages.congestion import CongestionEventChanged, EndCongestionEvent


def warned():
    desk = congestion_desk(non_firm(400, start=at("14:30"), stop=at("15:00")))
    read(desk, "14:05", 900)
    desk.tick(at("14:20"))
    return desk


def remove_flowgate(desk):
    factors = [{"flowgate": "H", "point": "MID", "factor": "0.1"}]
    desk.driver._site = small_site(flowgates=[{"id": "H", "limit_mw": 1000}], shift_factors=factors)
    desk.driver.restart()


def test_a_warning_ends_with_its_span_when_the_feed_has_stopped():
    desk = warned()
    desk.tick(at("14:59"))
    assert levels(desk) == ["1"]
    desk.tick(at("15:00"))
    assert (levels(desk), alarms(desk)) == (["1", "0"], {"flowgate_reading": "warning"})


def test_a_removed_flowgates_event_and_alarms_go_at_the_first_tick():
    desk = warned()
    remove_flowgate(desk)
    desk.tick(at("14:21"))
    assert (levels(desk), alarms(desk)) == (["1", "0"], {})


def test_a_removed_flowgates_event_can_be_ended():
    desk = warned()
    remove_flowgate(desk)
    desk.send(EndCongestionEvent(event_id=desk.last(CongestionEventChanged).event_id, **BY))
    assert (levels(desk), desk.dead_letters) == (["1", "0"], [])


@pytest.mark.parametrize("restarting", [False, True])
def test_a_flowgate_that_is_never_read_raises_an_alarm_where_the_site_asks_for_one(restarting):
    desk, quiet = congestion_desk(first_reading_minutes=10, restarting=restarting), congestion_desk()
    for clock, standing in (("14:01", {}), ("14:09", {}), ("14:11", {"flowgate_unread": "warning"})):
        desk.tick(at(clock))
        quiet.tick(at(clock))
        assert (alarms(desk), alarms(quiet)) == (standing, {})
    read(desk, "14:12", 900)
    assert alarms(desk) == {}
