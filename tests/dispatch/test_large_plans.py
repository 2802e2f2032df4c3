from tests.dispatch.loop import Loop, site
from tieline.messages.dispatch import PlanChanged
from tieline.messages.tags import CurtailTag, IssueEmergencyTag
from tieline_dispatch import ordering


def overloaded_past_non_firm():
    loop = Loop(site())
    loop.schedule("nt", 600, "7-FN")
    for number in range(5):
        loop.schedule(f"nh{number}", 4, "2-NH")
    loop.start_at("14:08", 1030)
    return loop


def test_a_plan_is_told_first_then_its_emergency_tags_then_its_cuts():
    kinds = [type(envelope.body) for envelope in overloaded_past_non_firm().log]
    told = [kind for kind in kinds if kind in (PlanChanged, IssueEmergencyTag, CurtailTag)]
    assert told == [PlanChanged, *[IssueEmergencyTag] * 2, *[CurtailTag] * 5]


def test_tags_that_come_back_cut_are_not_planned_for_again(monkeypatch):
    sweeps, sweep_for = [], ordering.sweep_for
    monkeypatch.setattr(ordering, "sweep_for", lambda *given: sweeps.append(given) or sweep_for(*given))
    loop = overloaded_past_non_firm()
    assert (len(loop.said(CurtailTag)), sweeps) == (5, [])
