"""The desk's controls are lifted by the desk alone, and wholly, whatever happens to tags and the site."""

import pytest

from tests.support.desk import Desk, at
from tests.telemetry.rig import DESK, feed, profile, restart_on, sample, site_with, standing_alarms, transfer
from tieline.messages.tag_model import TagType
from tieline.messages.tags import AdjustTag, SubmitTag, TagChanged
from tieline.messages.telemetry import (
    FreezeTransfer,
    LimitPor,
    LimitTransfer,
    ReleasePor,
    ReleaseTransfer,
    SignalsSent,
)
from tieline.tagging import compose_tag
from tieline.terms import Priority

WIND = {"transfer_id": "WIND", **DESK}
NORTH, MID = "NORTH>CITY", "MID>CITY"


def site(separate_pairs=False):
    return site_with(transfer(other_pairs=[MID], separate_pairs=separate_pairs))


def dynamic(source, *levels):
    path = {"customer": "ALPHA", "source": source, "sink": "CITY", "priority": Priority.FIRM, "transfer_id": "WIND"}
    return compose_tag(site(), code=source, energy=profile(*levels), tag_type=TagType.DYNAMIC, **path)


TAG, OTHER = dynamic("NORTH", "14:00", 100, "15:00", 120, "18:00"), dynamic("MID", "14:00", 50, "15:00", 60, "18:00")


def desk_of(*tags, separate_pairs=False, restarting=False):
    desk = Desk(site(separate_pairs), "tags", "telemetry", restarting=restarting)
    desk.send(*(SubmitTag(tag=tag) for tag in tags))
    return desk


def tag_mw(desk, tag=TAG):
    records = [change.record for change in desk.said(TagChanged) if change.record.tag.tag_id == tag.tag_id]
    return records[-1].capacity_mw(desk.now)


def answer(desk, pair=None):
    desk.send(sample(desk.now, 200, pair=pair))
    sent = desk.last(SignalsSent)
    assert sent.request_mw == 200
    return sent.limit_mw, sent.ramp_limit_mw_per_minute, sent.setpoint_mw


def adjust(version, *levels):
    blocks = profile(*levels)
    return AdjustTag(customer="ALPHA", tag_id=TAG.tag_id, version=version, energy=blocks, transmission=blocks)


@pytest.mark.parametrize(
    ("limit", "release"),
    [
        (LimitTransfer(limit_mw=60, **WIND), ReleaseTransfer(**WIND)),
        (LimitPor(por="NORTH", limit_mw=60, **DESK), ReleasePor(por="NORTH", **DESK)),
    ],
)
def test_a_release_reaches_a_tag_whose_profile_was_lowered_to_zero(limit, release):
    desk = desk_of(TAG)
    desk.send(limit, adjust(1, "14:00", 100, "14:15", 0, "18:00"))
    desk.tick(at("14:20"))
    desk.send(release, adjust(2, "14:30", 100, "18:00"))
    desk.tick(at("14:31"))
    assert answer(desk)[0] == tag_mw(desk) == 100


@pytest.mark.parametrize("restarting", [False, True])
def test_separating_the_pairs_keeps_the_limit_the_freeze_and_the_set_point(restarting):
    desk = desk_of(TAG, OTHER, restarting=restarting)
    feed(desk, at("14:01"), 45)
    desk.send(LimitTransfer(limit_mw=60, **WIND), FreezeTransfer(**WIND))
    restart_on(desk, site(separate_pairs=True))
    assert (answer(desk, NORTH), answer(desk, MID)) == ((40, 0, 30), (20, 0, 15))
    desk.tick(at("14:01:01"))
    assert list(standing_alarms(desk)) == ["transfer_controls_moved"]
    desk.tick(at("15:01"))
    assert (tag_mw(desk), tag_mw(desk, OTHER)) == (40, 20)
    desk.send(ReleaseTransfer(pair=NORTH, **WIND))
    assert (tag_mw(desk), tag_mw(desk, OTHER)) == (120, 20)


def test_joining_the_pairs_keeps_the_controls_and_a_release_is_final():
    desk = desk_of(TAG, OTHER, separate_pairs=True)
    desk.send(LimitTransfer(limit_mw=50, pair=NORTH, **WIND), LimitTransfer(limit_mw=10, pair=MID, **WIND))
    desk.send(FreezeTransfer(pair=MID, **WIND))
    restart_on(desk, site())
    desk.tick(at("14:00:01"))
    assert (answer(desk)[:2], tag_mw(desk) + tag_mw(desk, OTHER)) == ((60, 0), 60)
    desk.send(ReleaseTransfer(**WIND))
    restart_on(desk, site(separate_pairs=True))
    desk.tick(at("14:00:02"))
    assert (answer(desk, MID)[:2], tag_mw(desk), tag_mw(desk, OTHER)) == ((50, 60), 100, 50)


def test_removing_a_transfer_from_the_site_does_not_reload_its_tag():
    desk = desk_of(TAG)
    desk.send(LimitTransfer(limit_mw=60, **WIND))
    restart_on(desk, site_with(transfer("SOLAR")))
    desk.tick(at("15:01"))
    assert tag_mw(desk) == 60
