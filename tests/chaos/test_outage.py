"""Catching up on the wall clock, through the real services."""

import shutil

from chaos.outage import Outage, stale_instructions
from chaos.stage import Server
from tests.support.desk import at
from tests.tags.scene import normal
from tieline.messages.base import Envelope
from tieline.messages.tag_model import Limit, TagRecord, TagState
from tieline.messages.tags import TagChanged
from tieline.messages.telemetry import SignalsSent
from tieline.routing.route import Inbox
from tieline.terms import Priority


def test_orders_that_waited_in_the_tags_inbox_are_not_issued_for_the_past_and_work_resumes(tmp_path):
    server = Server.REDIS if shutil.which("redis-server") else Server.EMBEDDED
    assert Outage([Inbox.TAGS, Inbox.TELEMETRY], 3, 48, server).run(tmp_path) == []


def test_a_backdated_limit_or_signal_is_noticed_and_a_timely_one_is_not():
    tag = normal("1", ("14:00", "18:00", 80))
    old = TagRecord(tag=tag, revision=1, state=TagState.IMPLEMENTED, priority=Priority.FIRM, flows_from=tag.start)
    figures = dict.fromkeys(("request_mw", "setpoint_mw", "return_mw", "limit_mw", "ramp_limit_mw_per_minute"), 1)

    def faults_for(clock):
        limit = Limit(start=at(clock), stop=tag.stop, mw=30, holder="relief")
        bodies = (
            TagChanged(record=old.but(limits=(limit,)), action="curtailed"),
            SignalsSent(transfer_id="D", customer="ALPHA", at=at(clock), **figures),
        )
        return stale_instructions({tag.tag_id: old}, [Envelope("id", at(clock), one) for one in bodies], at("15:00"))

    assert (len(faults_for("14:59")), faults_for("15:00")) == (2, [])
