"""From tags at 07:00 to the next day's limit signals, in this process and through real ones."""

from datetime import timedelta

import pytest

from tests.support.cluster import cluster
from tests.support.desk import Desk, at
from tests.tags.scene import blocks, by_author, dynamic, tie_site, wednesday
from tieline.messages.intertie import DtcAllocated, ProfileAboveAllocation
from tieline.messages.tags import AdjustTag, SubmitTag, TagChanged
from tieline.messages.telemetry import RequestSampled, SignalsSent

ALPHA = dynamic("1", "A-SOUTH", ("00:00", "24:00", 500), day=wednesday)
BETA = dynamic("1", "B-SOUTH", ("06:00", "22:00", 250), day=wednesday)
LATE = dynamic("1", "C-SOUTH", ("00:00", "24:00", 50), day=wednesday)


@pytest.fixture(params=["in process", "real processes"])
def desk(request, tmp_path):
    if request.param == "in process":
        yield Desk(tie_site(), "tags", "telemetry", start=at("07:00"))
    else:
        with cluster(tmp_path, tie_site(), "tags", "telemetry", start=at("07:00")) as running:
            yield running


def lower_beta(version, *rows):
    transmission = blocks(*rows, day=wednesday)
    return by_author(AdjustTag, BETA, version=version, energy=BETA.energy, transmission=transmission)


def limit_signals(desk, clock):
    desk.tick(wednesday(clock))
    signals = (said for said in desk.tick(desk.now + timedelta(seconds=4)) if isinstance(said, SignalsSent))
    limits = {signal.transfer_id: signal.limit_mw for signal in signals}
    return [limits.get(transfer) for transfer in ("A-SOUTH", "B-SOUTH", "C-SOUTH")]


def test_a_preschedule_day_reaches_the_limit_signals(desk):
    desk.send(SubmitTag(tag=ALPHA), SubmitTag(tag=BETA))
    desk.tick(at("08:05"))
    desk.send(SubmitTag(tag=LATE))
    desk.tick(at("10:00"))
    assert [tag.tag_id for tag in desk.last(DtcAllocated).passed_over] == [LATE.tag_id]
    desk.send(lower_beta(1, ("06:00", "22:00", 200)))
    desk.tick(at("15:00"))
    assert [report.tag_id for report in desk.said(ProfileAboveAllocation)] == [ALPHA.tag_id, LATE.tag_id]

    assert limit_signals(desk, "05:00")[0] == 500
    assert limit_signals(desk, "06:30") == [400, 200, 0]
    desk.send(lower_beta(2, ("06:00", "07:00", 200), ("07:00", "22:00", 120)))
    assert limit_signals(desk, "07:00") == [400, 120, 0]

    for _ in range(10):
        desk.tick(desk.now + timedelta(seconds=4))
        desk.send(RequestSampled(transfer_id="A-SOUTH", at=desk.now, request_mw=480))
    assert [s for s in desk.said(SignalsSent) if s.transfer_id == "A-SOUTH"][-1].setpoint_mw == 400
    desk.tick(wednesday("08:15"))
    record = [change.record for change in desk.said(TagChanged) if change.record.tag.tag_id == ALPHA.tag_id][-1]
    assert 395 < next(actual.mwh for actual in record.actuals if actual.hour == wednesday("07:00")) <= 400
    assert desk.dead_letters == []
