from tests.support.desk import Desk, at
from tests.telemetry.rig import DESK, feed, profile
from tieline.messages.tag_model import TagType
from tieline.messages.tags import SubmitTag, TagChanged
from tieline.messages.telemetry import LimitPor, LimitTransfer, ReleasePor, ReleaseTransfer, SignalsSent
from tieline.site.folder import load_site
from tieline.tagging import compose_tag
from tieline.terms import Priority
from tieline_cli.example import EXAMPLE_SITE

WIND = {"transfer_id": "WIND_TO_SOUND"}


def test_the_desks_limits_and_the_hours_energy_reach_the_real_tag():
    site = load_site(EXAMPLE_SITE)
    site = site.but(telemetry=site.telemetry.but(partitions=3, future_seconds=65))
    desk = Desk(site, "tags", "telemetry", start=at("13:00"))
    path = {"customer": "PLWIND", "code": "W1", "source": "PLATEAU", "sink": "SOUND_CITY", "priority": Priority.FIRM}
    tag = compose_tag(site, energy=profile("14:00", 100, "16:00"), tag_type=TagType.DYNAMIC, **path, **WIND)
    desk.send(SubmitTag(tag=tag))
    desk.tick(at("14:00"))

    for stop, command, limit_mw in (
        ("14:15", LimitTransfer(limit_mw=60, **WIND, **DESK), 60),
        ("14:30", LimitPor(por="PLATEAU", limit_mw=40, **DESK), 40),
        ("14:45", ReleaseTransfer(**WIND, **DESK), 40),
        ("15:11", ReleasePor(por="PLATEAU", **DESK), 100),
    ):
        desk.send(command)
        assert desk.last(SignalsSent).limit_mw == desk.last(TagChanged).record.capacity_mw(desk.now) == limit_mw
        feed(desk, at(stop), 100, 37.25, **WIND)

    assert [(actual.hour, actual.mwh) for actual in desk.last(TagChanged).record.actuals] == [(at("14:00"), 37.25)]
    assert desk.dead_letters == []
