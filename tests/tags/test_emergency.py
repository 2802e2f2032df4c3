import pytest

from tests.support.desk import at
from tests.tags.scene import TagsDesk, blocks, by_author, kinds, normal, tie_site
from tieline.messages.system import AlarmRaised, FellBehind
from tieline.messages.tag_model import TagType
from tieline.messages.tags import (
    ApproveTag,
    DenyTag,
    EndEmergencyTag,
    IssueEmergencyTag,
    ReviseEmergencyTag,
    TagChanged,
    TerminateTag,
)


def emergency(*rows):
    tag = normal("E1", *rows, sink="CENTROID", priority="2-NH", tag_type=TagType.EMERGENCY, contract="NONE")
    return tag.but(tag_id="TP_TP00000E1_TP")


TAG = emergency(("14:00", "15:00", 40))
ISSUE = IssueEmergencyTag(tag=TAG, answer_by=at("14:10"))


def revise(*rows):
    return ReviseEmergencyTag(tag_id=TAG.tag_id, energy=blocks(*rows))


def end(clock):
    return EndEmergencyTag(tag_id=TAG.tag_id, at=at(clock), reason="released")


def issued(*then):
    desk = TagsDesk(start="14:02", restarting=True)
    desk.send(ISSUE, *then)
    return desk


def unanswered(desk):
    return desk.driver.engines["in:tags"].context.gauges["emergency_tags_unanswered"][2]()


def test_it_flows_from_its_approval_as_network_firm():
    desk = issued()
    assert (desk.record(TAG).state, desk.record(TAG).priority, unanswered(desk)) == ("Pending", "7-FN", 1)
    desk.tick(at("14:06"))
    desk.send(by_author(ApproveTag, TAG))
    assert (desk.flows(TAG, "14:05", "14:06"), unanswered(desk)) == ([0, 40], 0)
    assert desk.send(ISSUE, by_author(ApproveTag, TAG)) == []
    assert desk.reasons(by_author(DenyTag, TAG))


@pytest.mark.parametrize(
    ("then", "state"), [([], "Expired"), ([by_author(DenyTag, TAG)], "Denied"), ([end("14:30")], "Withdrawn")]
)
def test_nothing_flows_without_an_approval_in_time(then, state):
    desk = issued(*then)
    desk.tick(at("14:10"))
    desk.send(by_author(ApproveTag, TAG))
    assert (desk.record(TAG).state, desk.flows(TAG, "14:15"), unanswered(desk)) == (state, [0], 0)


def test_only_its_customer_answers_and_only_dispatch_ends_it():
    desk = issued(ApproveTag(tag_id=TAG.tag_id, customer="BETA"), by_author(TerminateTag, TAG, at=at("14:30")))
    assert (len(desk.dead_letters), desk.record(TAG).state) == (2, "Pending")


def test_a_revision_renews_and_lowers_it_without_touching_the_past():
    desk = issued(by_author(ApproveTag, TAG))
    desk.tick(at("15:00"))
    desk.send(revise(("14:00", "15:30", 25), ("15:30", "16:00", 10)))
    assert desk.flows(TAG, "14:59", "15:00", "15:30", "16:00") == [40, 25, 10, 0]
    assert desk.record(TAG).state == "Implemented"


@pytest.mark.parametrize(
    ("clock", "rows", "kind"),
    [
        ("14:30", ("14:00", "16:15", 40), "too long"),
        ("14:30", ("14:30", "16:15", 40), "too long"),
        ("14:30", ("14:00", "15:00", 41), "needs a new tag"),
        ("14:30", ("14:00", "15:05", 40), "off the 15-minute marks"),
        ("15:01", ("14:00", "16:00", 40), "too late"),
    ],
)
def test_dispatch_hears_of_a_revision_that_cannot_be_made(clock, rows, kind):
    desk = issued(by_author(ApproveTag, TAG))
    desk.tick(at(clock))
    (answer,) = desk.send(revise(rows))
    assert (answer.action, kinds(answer.reasons), answer.record.tag) == ("revision_denied", [kind], TAG)


def test_it_can_be_ended_off_the_mark_but_not_in_the_past():
    desk = issued(by_author(ApproveTag, TAG))
    desk.tick(at("14:22"))
    desk.send(end("14:15"))
    assert (desk.record(TAG).state, desk.flows(TAG, "14:21", "14:22")) == ("Terminated", [40, 0])


def test_an_issue_that_is_rejected_comes_back_denied_with_an_alarm():
    desk = TagsDesk(start="14:02")
    desk.send(ISSUE.but(tag=emergency(("14:05", "16:15", 40))))
    assert desk.record(TAG).state == "Denied"
    assert set(kinds(desk.last(TagChanged).reasons)) == {"off the 15-minute marks", "too long"}
    assert desk.last(AlarmRaised).kind == "emergency_tag_invalid"


def test_a_second_tag_under_one_id_is_denied_without_replacing_the_first():
    desk = issued(ISSUE.but(tag=emergency(("14:00", "15:00", 5))))
    assert (desk.record(TAG).state, desk.record(TAG).revision) == ("Denied", 0)
    desk.send(by_author(ApproveTag, TAG))
    assert desk.flows(TAG, "14:30") == [40]


def test_the_site_can_put_emergency_tags_on_five_minute_marks():
    site = tie_site()
    desk = TagsDesk(site.but(relief=site.relief.but(emergency_interval_minutes=5)), start="14:07")
    assert desk.reasons(ISSUE.but(tag=emergency(("14:05", "14:35", 40)))) == []


@pytest.mark.parametrize(("caught_up", "states"), [("14:05", ["Pending"]), ("14:20", ["Expired"])])
def test_a_customer_is_not_asked_while_the_service_is_catching_up(caught_up, states):
    desk = TagsDesk(start="14:02")
    desk.driver.engines["in:tags"].fall_behind(FellBehind(after_entry="0-0", noticed_at=at(caught_up)))
    desk.send(ISSUE)
    desk.tick(at("14:03"))
    assert desk.changes(TAG) == []
    desk.tick(at(caught_up))
    assert [change.record.state for change in desk.changes(TAG)] == states
