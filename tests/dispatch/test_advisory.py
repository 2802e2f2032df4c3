import pytest

from tests.dispatch.loop import Loop, site
from tests.support.desk import at, small_site
from tieline.messages.dispatch import (
    ApprovePlan,
    DispatchModeChanged,
    OfferTerms,
    PlanChanged,
    RejectPlan,
    SetDispatchMode,
    UpdateOffer,
)
from tieline.messages.system import AlarmRaised

DESK = {"operator": "desk-1", "reason": "Checked against the display."}


def proposed(flows=1040, **options):
    loop = Loop(site(mode="advisory", factors={"H": {"SOUTH": "0.25"}}), **options)
    loop.non_firm = loop.schedule("a", 20, "2-NH")
    loop.schedule("nt", 600, "7-FN")
    loop.start_at("14:01", flows)
    return loop


def states(loop):
    return [(plan.plan_id[-1], plan.revision, plan.state) for plan in loop.said(PlanChanged)]


def approve(loop, plan_id="PLAN-000001"):
    loop.send(ApprovePlan(plan_id=plan_id, **DESK))
    loop.answer()


def test_a_new_site_is_advisory():
    assert small_site().dispatch.mode == "advisory"


@pytest.mark.parametrize("restarting", [False, True])
def test_a_plan_moves_nothing_until_it_is_approved(restarting):
    loop = proposed(restarting=restarting)
    loop.play("14:04", 1043)
    assert (loop.standing_instructions(), loop.last(PlanChanged).expires_at) == ([], at("14:06"))
    approve(loop)
    assert states(loop) == [("1", 1, "proposed"), ("1", 2, "approved"), ("1", 3, "issued")]
    assert (loop.flow_mw(loop.non_firm), loop.redispatch_mw(at("14:15"))["UP"]) == (0, 60)
    assert (loop.last(PlanChanged).operator, loop.last(PlanChanged).starts) == ("desk-1", at("14:04"))


def test_approving_twice_issues_once_and_an_unknown_plan_is_refused():
    loop = proposed()
    approve(loop)
    approve(loop)
    assert (len(loop.plans()), loop.last(AlarmRaised).kind, loop.dead_letters) == (1, "plan_not_waiting", [])
    approve(loop, "PLAN-000009")
    assert loop.dead_letters[-1].reason == "there is no plan PLAN-000009"


def test_an_unanswered_plan_expires_and_a_fresh_one_follows():
    loop = proposed()
    loop.play("14:07", 1040)
    assert states(loop) == [("1", 1, "proposed"), ("1", 2, "expired"), ("2", 1, "proposed")]


@pytest.mark.parametrize(("flow_mw", "more"), [(1010, {}), (1090, {}), (990, {}), (1040, {"quality": "bad"})])
def test_a_plan_expires_when_the_need_moves_or_the_reading_goes_bad(flow_mw, more):
    loop = proposed()
    loop.play("14:02", flow_mw, **more)
    assert ("1", 2, "expired") in states(loop)
    approve(loop)
    assert loop.standing_instructions() == []


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (
            lambda loop: loop.send(UpdateOffer(customer="ALPHA", resource_id="UP", standing=OfferTerms(inc_mw=5))),
            "UP can no longer move as far",
        ),
        (lambda loop: loop.read({"H": 995}), "it would now put H over its limit"),
    ],
)
def test_an_approval_is_checked_against_what_has_changed_since(change, why):
    loop = proposed()
    change(loop)
    approve(loop)
    assert why in loop.plans(state="expired")[-1].reason
    assert (loop.standing_instructions(), states(loop)[-1]) == ([], ("2", 1, "proposed"))


def test_a_rejected_need_is_not_proposed_again_for_a_while():
    loop = proposed()
    loop.send(RejectPlan(plan_id="PLAN-000001", **DESK))
    loop.play("14:05", 1045)
    assert states(loop)[-1] == ("1", 2, "rejected")
    loop.play("14:06", 1045)
    assert states(loop)[-1] == ("2", 1, "proposed")


def test_switching_to_automatic_acts_at_once_and_outlasts_a_restart():
    loop = proposed(restarting=True)
    loop.send(SetDispatchMode(mode="automatic", **DESK))
    loop.play("14:03", 1040)
    assert states(loop)[1:] == [("1", 2, "expired"), ("2", 1, "issued")]
    assert [said.mode for said in loop.said(DispatchModeChanged)] == ["advisory", "automatic"]


def test_approved_relief_is_released_without_a_second_approval():
    loop = proposed()
    approve(loop)
    loop.play("14:30", 1040)
    loop.play("15:00", 850)
    assert loop.standing_instructions() == []
