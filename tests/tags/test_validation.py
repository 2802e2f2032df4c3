import pytest

from tests.support.desk import at
from tests.tags.scene import TagsDesk, blocks, by_author, dynamic, kinds, normal, reservation, tie_site
from tieline.messages.tag_model import Segment, TagType
from tieline.messages.tags import AdjustTag, CancelTag, CorrectTag

HOURS = ("14:00", "18:00")
PLAIN = normal("1", (*HOURS, 80))
OWN = PLAIN.segments[0]
ORDER = {"event_id": "e", "plan_id": "p", "flowgate_id": "G", "resource_id": "r", "kind": "hydro", "direction": "INC"}


def path(*points, **more):
    return [OWN.but(por=por, pod=pod, **more) for por, pod in zip(points[::2], points[1::2], strict=True)]


@pytest.mark.parametrize(
    ("tag", "kind"),
    [
        (PLAIN.but(sink="NOWHERE", segments=path("NORTH", "NOWHERE")), "unknown point"),
        (PLAIN.but(source="FAR", segments=path("FAR", "CITY")), "wrong balancing authority"),
        (PLAIN.but(segments=path("NORTH", "MID", "SOUTH", "CITY")), "broken path"),
        (PLAIN.but(segments=path("MID", "CITY")), "broken path"),
        (PLAIN.but(segments=path("NORTH", "MID")), "broken path"),
        (PLAIN.but(segments=path("NORTH", "MID", "MID", "NORTH", "NORTH", "CITY")), "two directions"),
        (PLAIN.but(segments=path("NORTH", "CITY", priority=None)), "no priority"),
        (PLAIN.but(energy=blocks((*HOURS, 1), ("17:00", "18:00", 1))), "overlapping blocks"),
        (PLAIN.but(energy=blocks(("14:10", "18:00", 1))), "off the 15-minute marks"),
        (PLAIN.but(energy=blocks((*HOURS, 81))), "energy above transmission"),
        (PLAIN.but(energy=blocks(("14:00", "18:15", 80))), "energy above transmission"),
        (PLAIN.but(transfer_id="A-CITY"), "wrong type"),
        (PLAIN.but(tag_id="TP_BETA0000001_TP"), "wrong id"),
        (PLAIN.but(tag_id="TP_NOBODY1_TP", customer="NOBODY"), "missing account"),
        (normal("1", ("14:00", "2150-01-01T00:00Z", 1)), "too long"),
        (normal("1", (*HOURS, 101), contract="PTP"), "too little reserved capacity"),
        (normal("1", (*HOURS, 1), contract="NT"), "no contract"),
        (normal("1", (*HOURS, 1), contract="PTP", priority="7-FN"), "wrong priority"),
        (normal("1", (*HOURS, 1), contract="PTP", sink="SOUTH"), "wrong points"),
        (dynamic("1", "A-CITY", (*HOURS, 10), transfer_id=None), "missing account"),
        (dynamic("1", "A-CITY", (*HOURS, 10), transfer_id="B-FAR"), "missing account"),
        (dynamic("1", "A-CITY", (*HOURS, 10), source="CITY", sink="NORTH"), "two directions"),
        (dynamic("1", "A-SOUTH", (*HOURS, 10), tag_type=TagType.PSEUDO_TIE), "not allowed"),
        (dynamic("1", "A-DC", (*HOURS, 10)), "not allowed"),
        (dynamic("1", "A-FAR", (*HOURS, 301)), "above the aggregate cap"),
        (
            dynamic("1", "A-BEYOND", (*HOURS, 301)).but(segments=path("NORTH", "FAR")),
            "above the aggregate cap",
        ),
        (dynamic("1", "A-FAR", (*HOURS, 10), sink="FAR").but(full_output=True), "must be a pseudo-tie"),
    ],
)
def test_each_fault_is_named(tag, kind):
    assert kinds(TagsDesk().submit(tag)) == [kind]


def test_every_reason_comes_at_once():
    tag = dynamic("1", "A-SOUTH", (*HOURS, 700), tag_type=TagType.PSEUDO_TIE, transfer_id="NONE", contract="PTP")
    desk = TagsDesk(tie_site(agreements=[{"party": "BETA", "kind": "transfer"}]))
    assert set(kinds(desk.submit(tag.but(energy=blocks((*HOURS, 700), ("15:00", "16:00", 1)), sink="NOWHERE")))) == {
        *("unknown point", "broken path", "overlapping blocks", "energy above transmission", "wrong points"),
        *("missing account", "missing agreement", "not allowed", "too little reserved capacity"),
        "above the aggregate cap",
    }
    assert desk.record(tag).state == "Denied"


@pytest.mark.parametrize("change", [{"tag_type": "EMERGENCY"}, {"redispatch": ORDER}])
def test_an_outsider_cannot_make_a_record_that_settlement_would_pay(change):
    desk = TagsDesk()
    tag = normal("1", (*HOURS, 100), contract="PTP")
    assert "only redispatch" in desk.submit(tag.but(**change))[0]
    desk.submit(tag)
    assert desk.submit(tag.but(version=1, **change))
    assert desk.reasons(CorrectTag(tag=tag.but(version=1, **change)))
    assert [change.record.tag for change in desk.changes(tag)] == [tag]
    assert kinds(desk.submit(normal("2", (*HOURS, 1), contract="PTP"))) == ["too little reserved capacity"]


def test_priority_is_the_lowest_on_this_system_and_may_come_from_the_contract():
    desk = TagsDesk()
    outside = Segment(provider="XTP", pse="ALPHA", por="BORDER", pod="FAR", priority="1-NS")
    segments = [*path("NORTH", "MID"), *path("MID", "BORDER", priority="4-NW"), outside]
    mixed = normal("2", (*HOURS, 5), sink="FAR").but(segments=segments)
    bare = PLAIN.but(segments=path("NORTH", "CITY", priority=None, contract="PTP"))
    assert desk.submit(mixed) == desk.submit(bare) == []
    assert (desk.record(mixed).priority, desk.record(bare).priority) == ("4-NW", "7-F")


def test_a_transfer_on_other_providers_rights_is_taken_if_it_passes_through_this_area():
    tag = dynamic("1", "A-CITY", (*HOURS, 10)).but(segments=path("NORTH", "CITY", provider="OTHER", contract="THEIRS"))
    assert TagsDesk(tie_site(require_contract=True)).submit(tag) == []


def test_a_site_can_require_a_contract():
    assert kinds(TagsDesk(tie_site(require_contract=True)).submit(PLAIN)) == ["no contract"]


def test_secondary_service_may_use_other_points_of_a_contract():
    assert TagsDesk().submit(normal("1", (*HOURS, 100), contract="PTP", sink="SOUTH", priority="1-NS")) == []


def test_dynamic_capacity_counts_as_used_until_its_tag_is_cancelled():
    desk = TagsDesk(restarting=True)
    held = dynamic("1", "A-CITY", (*HOURS, 70), contract="PTP")
    assert desk.submit(held) == desk.submit(normal("2", (*HOURS, 30), contract="PTP")) == []
    more = normal("3", ("17:45", "19:00", 1), contract="PTP")
    assert desk.submit(more) == [
        "too little reserved capacity: PTP has 100 MW at 2024-04-09 17:45 PDT, and 101 MW would be in use"
    ]
    desk.send(by_author(CancelTag, held))
    assert desk.submit(more) == []


def test_a_pending_tag_holds_its_capacity():
    desk = TagsDesk()
    desk.submit(normal("1", (*HOURS, 100), contract="PTP"), approvers=["XBA"])
    assert kinds(desk.submit(normal("2", (*HOURS, 1), contract="PTP"))) == ["too little reserved capacity"]


def test_tags_are_checked_against_the_newest_revision_of_a_reservation():
    desk = TagsDesk(restarting=True)
    tag = normal("1", (*HOURS, 40), contract="R1")
    assert kinds(desk.submit(tag)) == ["no contract"]
    desk.send(reservation("R1", (*HOURS, 40), revision=2), reservation("R1", (*HOURS, 900), revision=1))
    assert desk.submit(tag) == []
    assert kinds(desk.submit(normal("2", (*HOURS, 1), contract="R1"))) == ["too little reserved capacity"]
    assert kinds(desk.submit(normal("3", ("18:00", "19:00", 1), contract="R1"))) == ["too little reserved capacity"]


def test_an_overdrawn_customer_can_come_down_but_not_go_up():
    desk = TagsDesk()
    tag = normal("1", (*HOURS, 80), contract="R1")
    desk.send(reservation("R1", (*HOURS, 80)))
    desk.submit(tag)
    desk.send(reservation("R1", (*HOURS, 10), revision=2))
    for version, mw, expected in ((1, 50, []), (2, 51, ["too little reserved capacity"])):
        profile = blocks((*HOURS, mw))
        change = by_author(AdjustTag, tag, version=version, energy=profile, transmission=profile)
        assert kinds(desk.reasons(change)) == expected


def test_a_correction_onto_another_contract_is_checked_against_it():
    desk = TagsDesk()
    desk.submit(normal("1", (*HOURS, 150)))
    moved = normal("1", (*HOURS, 150), contract="PTP").but(version=1)
    assert kinds(desk.submit(moved)) == ["too little reserved capacity"]


def test_a_standing_contract_holds_only_in_its_term():
    contract = {"id": "PTP", "customer": "ALPHA", "priority": "7-F", "demand_mw": 9, "effective_until": "2024-04-10"}
    desk = TagsDesk(tie_site(contracts=[contract]))
    assert desk.submit(normal("1", ("14:00", "2024-04-10T00:00-07:00", 1), contract="PTP")) == []
    assert "has 0 MW" in desk.submit(normal("2", ("14:00", "2024-04-10T00:15-07:00", 1), contract="PTP"))[0]


@pytest.mark.parametrize(("first", "second", "cap_mw"), [("A-FAR", "B-FAR", 300), ("A-SOUTH", "B-SOUTH", 600)])
def test_dynamic_tags_together_may_reach_an_interties_cap_but_not_pass_it(first, second, cap_mw):
    desk = TagsDesk()
    assert desk.submit(dynamic("1", first, (*HOURS, 200))) == []
    assert desk.submit(dynamic("2", second, (*HOURS, cap_mw - 200))) == []
    assert kinds(desk.submit(dynamic("3", second, ("17:00", "19:00", 1)))) == ["above the aggregate cap"]
    assert desk.submit(normal("4", (*HOURS, 900), sink="FAR")) == []


def test_the_customer_and_each_other_area_need_an_agreement_for_every_day():
    agreements = [
        {"party": "ALPHA", "kind": "transfer", "effective_until": "2024-04-10"},
        {"party": "ALPHA", "kind": "transfer", "effective_from": "2024-04-10", "effective_until": "2024-04-12"},
    ]
    desk = TagsDesk(tie_site(agreements=agreements))
    assert desk.submit(dynamic("1", "A-CITY", ("14:00", "2024-04-12T00:00-07:00", 10))) == []
    assert desk.submit(dynamic("2", "A-FAR", ("14:00", "2024-04-12T01:00-07:00", 10), sink="FAR")) == [
        "missing agreement: ALPHA has no transfer agreement in effect on 2024-04-12",
        "missing agreement: XBA has no operating agreement in effect on 2024-04-09",
    ]


def test_exports_that_add_up_to_a_generators_full_output_must_be_a_pseudo_tie():
    desk = TagsDesk(tie_site(generators=[{"customer": "ALPHA", "point": "NORTH", "capacity_mw": 100}]))
    assert desk.submit(dynamic("1", "A-FAR", (*HOURS, 99), sink="FAR")) == []
    assert kinds(desk.submit(dynamic("2", "A-FAR", (*HOURS, 1), sink="FAR"))) == ["must be a pseudo-tie"]
    assert desk.submit(dynamic("3", "A-FAR", (*HOURS, 100), sink="FAR", tag_type=TagType.PSEUDO_TIE)) == []
    assert desk.submit(dynamic("4", "A-CITY", (*HOURS, 100))) == []
    assert desk.record(dynamic("4", "A-CITY", (*HOURS, 100))).capacity_mw(at("15:00")) == 100


def test_a_dynamic_tag_must_run_between_one_of_its_transfers_pairs():
    stray = dynamic("1", "A-CITY", ("14:00", "16:00", 50), source="MID")
    assert TagsDesk().submit(stray) == ["missing account: A-CITY has none from MID to CITY"]
