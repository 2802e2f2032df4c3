import pytest

from tests.support.desk import at, small_site
from tests.support.tags import tag as plain_tag
from tests.tags.scene import TagsDesk, blocks, by_author, kinds, normal, tie_site
from tieline.messages.tags import (
    AdjustTag,
    ApproveTag,
    CancelTag,
    CorrectTag,
    DenyTag,
    ExtendTag,
    SubmitTag,
    TerminateTag,
    WithdrawTag,
)

TAG = normal("1", ("14:00", "18:00", 80))


def adjustment(version, *rows, kind=AdjustTag):
    return by_author(kind, TAG, version=version, energy=blocks(*rows), transmission=blocks(*rows))


def states(desk):
    return [change.record.state for change in desk.changes(TAG)]


@pytest.fixture
def desk():
    return TagsDesk()


def test_a_valid_tag_is_confirmed_then_implemented_then_over(desk):
    desk.submit(TAG)
    desk.run_until(at("19:00"), step=at("13:00") - at("12:00"))
    assert states(desk) == ["Confirmed", "Implemented"]
    assert desk.flows(TAG, "13:59", "14:00", "17:59", "18:00") == [0, 80, 80, 0]
    assert [desk.record(TAG).is_over(at(clock)) for clock in ("17:59", "18:01")] == [False, True]


def test_a_site_with_no_tag_tables_takes_plain_tags():
    desk = TagsDesk(small_site())
    assert desk.submit(plain_tag("1", 50)) == desk.submit(plain_tag("2", 50, "2-NH", source="FAR")) == []


def test_a_tag_already_under_way_flows_from_its_submission():
    desk = TagsDesk(start="15:07")
    desk.submit(TAG)
    assert states(desk) == ["Implemented"]
    assert desk.flows(TAG, "15:06", "15:07") == [0, 80]


def test_a_tag_that_has_ended_leaves_no_record():
    desk = TagsDesk(start="18:00")
    assert kinds(desk.submit(TAG)) == ["too late"]
    assert desk.changes(TAG) == []


def test_a_tag_waits_for_the_approvers_of_the_site_and_its_own():
    desk = TagsDesk(tie_site(approvers=["XBA"]), restarting=True)
    desk.submit(TAG, approvers=["BETA"])
    desk.send(ApproveTag(tag_id=TAG.tag_id, customer="BETA"), by_author(ApproveTag, TAG))
    assert (desk.record(TAG).state, desk.record(TAG).waiting_for) == ("Pending", ("XBA",))
    desk.send(ApproveTag(tag_id=TAG.tag_id, customer="XBA"))
    assert desk.record(TAG).state == "Confirmed"


def test_a_correction_asks_every_approver_again(desk):
    desk.submit(TAG, approvers=["BETA", "XBA"])
    desk.send(ApproveTag(tag_id=TAG.tag_id, customer="BETA"))
    desk.send(CorrectTag(tag=TAG.but(version=1, misc={"note": "x"})))
    assert desk.record(TAG).waiting_for == ("BETA", "XBA")
    assert kinds(desk.reasons(ApproveTag(tag_id=TAG.tag_id, customer="XBA", version=0))) == ["superseded"]


@pytest.mark.parametrize(
    ("answer", "state"),
    [
        (DenyTag(tag_id=TAG.tag_id, customer="BETA"), "Denied"),
        (by_author(WithdrawTag, TAG), "Withdrawn"),
        (None, "Expired"),
    ],
)
def test_a_pending_tag_that_is_denied_withdrawn_or_unanswered_never_flows(desk, answer, state):
    desk.submit(TAG, approvers=["BETA"])
    desk.send(*filter(None, [answer]))
    desk.tick(at("14:00"))
    assert kinds(desk.reasons(ApproveTag(tag_id=TAG.tag_id, customer="BETA"))) == ["too late"]
    assert states(desk) == ["Pending", state]
    assert desk.flows(TAG, "15:00") == [0]


def test_a_tag_is_cancelled_before_its_start_and_only_terminated_after(desk):
    other = normal("2", ("14:00", "18:00", 5))
    desk.send(SubmitTag(tag=TAG), SubmitTag(tag=other), by_author(CancelTag, other))
    desk.tick(at("15:05"))
    assert (desk.record(other).state, desk.flows(other, "14:30")) == ("Cancelled", [0])
    assert desk.reasons(by_author(CancelTag, TAG)) == ["the tag is Implemented, so terminate it instead"]


def test_a_termination_takes_the_next_quarter_hour_and_is_never_put_off(desk):
    desk.submit(TAG)
    desk.tick(at("15:05"))
    desk.send(by_author(TerminateTag, TAG, at=at("14:30")), by_author(TerminateTag, TAG, at=at("17:00")))
    assert (desk.record(TAG).state, desk.flows(TAG, "15:14", "15:15")) == ("Implemented", [80, 0])
    assert kinds(desk.reasons(adjustment(1, ("18:00", "19:00", 80), kind=ExtendTag))) == ["too late to extend"]
    desk.tick(at("15:15"))
    assert desk.record(TAG).state == "Terminated"


def test_an_adjustment_starts_at_the_next_quarter_hour_and_leaves_the_past(desk):
    desk.submit(TAG)
    desk.tick(at("15:05"))
    desk.send(adjustment(1, ("13:00", "18:00", 30)))
    assert desk.flows(TAG, "13:30", "14:00", "15:14", "15:15") == [0, 80, 80, 30]


def test_an_extension_follows_the_end_of_a_tag_that_is_still_running(desk):
    desk.submit(TAG)
    assert kinds(desk.reasons(adjustment(1, ("17:00", "19:00", 9), kind=ExtendTag))) == ["overlapping blocks"]
    desk.send(adjustment(1, ("18:00", "19:00", 40), kind=ExtendTag))
    assert desk.flows(TAG, "17:59", "18:00", "19:00") == [80, 40, 0]
    desk.tick(at("19:01"))
    assert kinds(desk.reasons(adjustment(2, ("19:00", "20:00", 40), kind=ExtendTag))) == ["too late"]


def test_a_repeat_under_a_new_message_id_says_nothing(desk):
    for request in (SubmitTag(tag=TAG), adjustment(1, ("14:00", "18:00", 30)), by_author(CancelTag, TAG)):
        assert len(desk.send(request)) == 1
        assert desk.send(request) == []


def test_an_older_version_never_overwrites_a_newer_one(desk):
    desk.submit(normal("1", ("14:00", "18:00", 20)).but(version=2))
    for late in (SubmitTag(tag=TAG), adjustment(1, ("14:00", "18:00", 50)), adjustment(2, ("14:00", "18:00", 60))):
        assert kinds(desk.reasons(late)) == ["superseded"]
    assert desk.flows(TAG, "15:00") == [20]
    desk.submit(TAG.but(version=3))
    assert desk.flows(TAG, "15:00") == [80]


def test_a_correction_changes_priority_but_not_the_path_and_not_after_the_start(desk):
    desk.submit(TAG)
    desk.send(CorrectTag(tag=normal("1", ("14:00", "18:00", 80), priority="2-NH").but(version=1)))
    assert desk.record(TAG).priority == "2-NH"
    moved = normal("1", ("14:00", "18:00", 80), sink="SOUTH").but(version=2)
    assert set(kinds(desk.reasons(CorrectTag(tag=moved)))) == {"needs a new tag"}
    desk.tick(at("14:00"))
    assert kinds(desk.submit(TAG.but(version=2))) == ["too late to correct"]


@pytest.mark.parametrize("kind", [SubmitTag, CorrectTag])
def test_a_tag_that_failed_validation_can_be_sent_again_put_right(desk, kind):
    desk.submit(TAG.but(transmission=blocks(("14:00", "18:00", 1))))
    desk.send(kind(tag=TAG))
    assert [(c.record.state, c.record.revision) for c in desk.changes(TAG)] == [("Denied", 1), ("Confirmed", 2)]


def test_a_customer_cannot_act_on_another_customers_tag(desk):
    desk.submit(TAG, approvers=["XBA"])
    requests = [by_author(kind, TAG) for kind in (ApproveTag, DenyTag, WithdrawTag, CancelTag)]
    requests += [by_author(TerminateTag, TAG, at=at("15:00")), adjustment(1, ("14:00", "18:00", 1))]
    desk.send(*(request.but(customer="BETA") for request in requests))
    desk.send(CorrectTag(tag=TAG.but(customer="BETA", version=1)))
    assert len(desk.dead_letters) == 7
    assert set(kinds(desk.submit(TAG.but(customer="BETA", version=1)))) == {"wrong id"}
    assert len(desk.changes(TAG)) == 1


def test_a_jump_of_weeks_takes_every_step_and_then_forgets_the_tag(desk):
    desk.send(SubmitTag(tag=TAG), by_author(TerminateTag, TAG, at=at("16:00")))
    desk.tick(at("2024-05-01T00:00Z"))
    assert states(desk) == ["Confirmed", "Confirmed", "Implemented", "Terminated"]
    assert not [key for key in desk.driver.stored["in:tags"] if key.startswith("tags|")]
