import pytest

from tests.support.desk import at
from tests.support.tags import implemented
from tests.telemetry.rig import DESK, SECOND, curtailed, desk_with, dynamic, feed, profile, signals, transfer
from tieline.messages.tag_model import TagType
from tieline.messages.tags import CurtailTag, ReloadTag
from tieline.messages.telemetry import (
    FreezeTransfer,
    LimitPor,
    LimitTransfer,
    PorLimitChanged,
    ReleasePor,
    ReleaseTransfer,
    RequestTagUpdate,
    SignalsSent,
    SlowTransfer,
    TagUpdateNeeded,
    TransferStandingChanged,
)
from tieline.routing.streams import partition_of

WIND = {"transfer_id": "WIND", **DESK}


@pytest.fixture
def desk():
    desk = desk_with()
    desk.send(implemented(dynamic()))
    feed(desk, at("14:02"), 80)
    return desk


def test_a_limit_reaches_both_the_signal_and_the_tag_and_so_does_its_release(desk):
    desk.send(LimitTransfer(limit_mw=45, **WIND))
    cut = desk.last(CurtailTag)
    assert (cut.tag_id, cut.holder, cut.limit_mw, cut.start) == (dynamic().tag_id, "transfer-limit", 45, at("14:02"))
    assert (desk.last(SignalsSent).limit_mw, desk.last(SignalsSent).setpoint_mw) == (45, 45)
    assert desk.send(curtailed(dynamic(), 45, at("14:02"), holder=cut.holder)) == []
    feed(desk, at("14:03"), 80)
    desk.send(ReleaseTransfer(**WIND))
    assert (desk.last(ReloadTag).holder, desk.last(SignalsSent).limit_mw) == (cut.holder, 100)
    assert signals(feed(desk, at("14:03:04"), 80))[0].setpoint_mw == 49
    assert len(desk.said(CurtailTag)) == len(desk.said(ReloadTag)) == 1


def test_a_release_leaves_another_holders_curtailment(desk):
    desk.send(LimitTransfer(limit_mw=45, **WIND), curtailed(dynamic(), 60, at("14:02")), ReleaseTransfer(**WIND))
    assert desk.last(SignalsSent).limit_mw == 60


def test_a_standing_limit_curtails_the_next_tag_when_it_starts():
    desk = desk_with()
    desk.send(implemented(dynamic(stop=at("14:15"))), LimitTransfer(limit_mw=45, **WIND))
    desk.send(implemented(dynamic(90, "2", start=at("14:15"))))
    assert {s.limit_mw for s in signals(feed(desk, at("14:17"), 80))} == {45}
    assert [(cut.tag_id[-4], cut.start) for cut in desk.said(CurtailTag)] == [("1", at("14:00")), ("2", at("14:15"))]
    assert desk.said(ReloadTag) == []


def test_a_frozen_transfer_stays_put_until_a_limit_lowers_it(desk):
    desk.send(FreezeTransfer(**WIND))
    sent = signals(feed(desk, at("14:03"), 10))
    assert {(s.setpoint_mw, s.ramp_limit_mw_per_minute, s.status) for s in sent} == {(80, 0, "frozen")}
    desk.send(LimitTransfer(limit_mw=50, **WIND), ReleaseTransfer(control="limit", **WIND))
    assert signals(feed(desk, at("14:04"), 100))[-1].setpoint_mw == 50
    desk.send(ReleaseTransfer(control="freeze", **WIND))
    assert signals(feed(desk, at("14:05"), 100))[-1].setpoint_mw == 100


def test_a_moving_band_does_not_drag_a_frozen_pseudo_tie():
    desk = desk_with()
    desk.send(implemented(dynamic(tag_type=TagType.PSEUDO_TIE, energy=profile("14:00", 20, "14:15", 90, "15:00"))))
    feed(desk, at("14:10"), 20)
    desk.send(FreezeTransfer(**WIND))
    assert {s.setpoint_mw for s in signals(feed(desk, at("14:16"), 90))} == {20}


def test_a_slowed_transfer_moves_at_the_lower_rate(desk):
    desk.send(SlowTransfer(ramp_limit_mw_per_minute=15, **WIND))
    last = signals(feed(desk, at("14:03"), 0))[-1]
    assert (last.setpoint_mw, last.ramp_limit_mw_per_minute) == (65, 15)
    standing = desk.last(TransferStandingChanged)
    assert (standing.revision, standing.operator, standing.operator_ramp_limit_mw_per_minute) == (2, "desk-1", 15)


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (SlowTransfer(ramp_limit_mw_per_minute=61, **WIND), "WIND may ramp 60 MW a minute, so 61 would not slow it"),
        (FreezeTransfer(transfer_id="SOLAR", **DESK), "the site has no transfer SOLAR"),
        (LimitPor(por="MOON", limit_mw=1, **DESK), "the site has no point MOON"),
        (LimitPor(por="CITY", limit_mw=1, **DESK), "no dynamic transfer has CITY as its point of receipt"),
    ],
)
def test_a_command_that_could_do_nothing_is_refused(desk, command, reason):
    desk.send(command)
    assert [letter.reason for letter in desk.dead_letters] == [reason]


def test_the_desk_can_ask_for_a_tag_update(desk):
    desk.send(RequestTagUpdate(**WIND))
    notice = desk.last(TagUpdateNeeded)
    assert (notice.customer, notice.tag_id, notice.reason) == ("ALPHA", dynamic().tag_id, "voltage")


NAMES = ("WIND", "HYDRO", "SOLAR", "GAS")


@pytest.mark.parametrize("partitions", [1, 2, 7])
def test_a_por_limit_is_shared_by_transmission_profile_whatever_the_partitions(partitions):
    assert partitions == 1 or len({partition_of(name, partitions) for name in NAMES[:3]}) > 1
    desk = desk_with(*map(transfer, NAMES[:3]), transfer("GAS", por="MID"), partitions=partitions, restarting=True)

    def limits():
        desk.tick(desk.now + 4 * SECOND)
        by_transfer = {s.transfer_id: s.limit_mw for s in desk.said(SignalsSent)}
        return [by_transfer.get(name) for name in NAMES]

    desk.send(implemented(dynamic(100, "1", "WIND")), implemented(dynamic(50, "2", "HYDRO", stop=at("15:00"))))
    desk.send(implemented(dynamic(70, "4", "GAS", source="MID")), LimitPor(por="NORTH", limit_mw=100, **DESK))
    assert limits() == [67, 33, None, 70]
    desk.send(implemented(dynamic(50, "3", "SOLAR")))
    assert limits() == [50, 25, 25, 70]
    desk.tick(at("15:00"))
    assert limits() == [67, 0, 33, 70]
    desk.send(ReleasePor(por="NORTH", **DESK))
    assert limits() == [100, 0, 50, 70]
    cuts = sorted((cut.start, cut.tag_id[-4], cut.limit_mw) for cut in desk.said(CurtailTag))
    assert [cut[1:] for cut in cuts] == [("1", 67), ("2", 33), ("1", 50), ("2", 25), ("3", 25), ("1", 67), ("3", 33)]
    assert sorted(reload.tag_id[-4] for reload in desk.said(ReloadTag)) == ["1", "3"]
    assert [(event.revision, event.limit_mw) for event in desk.said(PorLimitChanged)] == [(1, 100), (2, None)]
