"""Orders that waited in the inbox from 14:10 while the service was down, and are read at 15:00."""

from tests.support.desk import at
from tests.tags.scene import TagsDesk, blocks, by_author, normal
from tests.tags.test_curtailments import DESK, TAG, curtail, reload
from tieline.messages.system import FellBehind
from tieline.messages.tag_model import TagType
from tieline.messages.tags import (
    ApproveTag,
    CurtailTagManually,
    EndEmergencyTag,
    IssueEmergencyTag,
    ReviseEmergencyTag,
    SubmitTag,
)


def reading_late(*before):
    desk = TagsDesk(start="13:30")
    desk.send(*before)
    desk.tick(at("14:10"))
    desk.driver.engines["in:tags"].fall_behind(FellBehind(after_entry="0-0", noticed_at=at("15:00")))
    return desk


def redispatched_until(stop):
    tag = normal("E1", ("13:45", stop, 40), sink="CENTROID", tag_type=TagType.EMERGENCY, contract="NONE")
    return tag, reading_late(IssueEmergencyTag(tag=tag, answer_by=at("13:40")), by_author(ApproveTag, tag))


def test_a_curtailment_starts_when_it_is_heard():
    desk = reading_late(SubmitTag(tag=TAG))
    desk.send(curtail(30, "14:10"))
    assert desk.flows(TAG, "14:10", "14:59", "15:00") == [80, 80, 30]


def test_a_reload_starts_when_it_is_heard():
    desk = reading_late(SubmitTag(tag=TAG), curtail(30, "14:00"))
    desk.send(reload("14:10"))
    assert desk.flows(TAG, "14:10", "14:59", "15:00") == [30, 30, 80]


def test_a_curtailment_that_ran_out_meanwhile_binds_nobody_and_the_desk_is_told_of_its_own():
    desk = reading_late(SubmitTag(tag=TAG))
    desk.send(curtail(30, "14:10", "14:40"), CurtailTagManually(**DESK, limit_mw=30, stop=at("14:40")))
    assert desk.record(TAG).limits == ()
    assert [letter.reason for letter in desk.dead_letters] == ["the curtailment's stop has passed"]


def test_an_emergency_tag_that_lapsed_meanwhile_is_not_renewed():
    tag, desk = redispatched_until("14:30")
    desk.send(ReviseEmergencyTag(tag_id=tag.tag_id, energy=blocks(("13:45", "15:15", 40))))
    assert desk.changes(tag)[-1].action == "revision_denied"
    assert desk.flows(tag, "14:29", "14:30", "15:00") == [40, 0, 0]


def test_an_emergency_tag_is_ended_when_that_is_heard():
    tag, desk = redispatched_until("15:15")
    desk.send(EndEmergencyTag(tag_id=tag.tag_id, at=at("14:15"), reason="released"))
    assert desk.flows(tag, "14:15", "14:59", "15:00") == [40, 40, 0]


def test_an_emergency_tag_that_runs_out_unseen_is_not_put_down_to_its_customer():
    tag = normal("E1", ("14:15", "15:15", 40), sink="CENTROID", tag_type=TagType.EMERGENCY, contract="NONE")
    desk = reading_late()
    desk.send(IssueEmergencyTag(tag=tag, answer_by=at("14:15")))
    desk.tick(at("14:15"))
    assert [(change.action, change.record.state) for change in desk.changes(tag)] == [("never_shown", "Expired")]
