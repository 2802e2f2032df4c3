from decimal import Decimal

import pytest

from tests.dispatch.problems import cuts_of, dec, gate, inc, problem, schedule
from tieline.terms import FlowDirection
from tieline_dispatch.planner.board import Board
from tieline_dispatch.planner.problem import FirmRelief, Reach
from tieline_dispatch.planner.recheck import objection
from tieline_dispatch.planner.relief import plan_relief

TAGS = [
    schedule("t1", 20, "1-NS"),
    schedule("t2", 100, "6-NN"),
    schedule("t3", 200, "6-NN", source="MID"),
    schedule("under", 300, "1-NS", source="SUBURB"),
    schedule("against", 50, "1-NS", source="CITY", sink="NORTH"),
    schedule("ptp", 200, "7-F"),
    schedule("nt", 600, "7-FN"),
]
RESOURCES = [
    inc("DNR1", "SOUTH", 30, 36),
    inc("DNR2", "SOUTH", 10, "174.83"),
    dec("DNR3", "NORTH", 20, "18.33"),
    dec("DNR4", "NORTH", 10, -20),
    dec("DNR5", "MID", 10, 24),
]


@pytest.mark.parametrize(
    ("flow", "tags", "cuts", "moves"),
    [
        (990, TAGS, {}, {}),
        (1000, TAGS, {}, {}),
        (1060, TAGS, {"t1": 20, "t2": 50, "t3": 100}, {}),
        (1126, TAGS, {"t1": 20, "t2": 100, "t3": 200, "ptp": 8}, {"DNR1": 28, "DNR3": -20, "DNR5": -8}),
        (1020, TAGS[-1:], {"nt": 5}, {"DNR1": 30, "DNR2": 10, "DNR3": -20, "DNR4": -10, "DNR5": -10}),
    ],
)
def test_the_order_is_non_firm_then_the_firm_share_then_redispatch_then_network_tags(flow, tags, cuts, moves):
    plan = plan_relief(problem(flow, tags, RESOURCES, method="stack"))
    assert (cuts_of(plan), plan.redispatch_mw) == (cuts, moves)
    assert plan.outcomes["G"].flow_mw == min(flow, 1000)


def test_a_factor_exactly_at_the_threshold_counts():
    factors = {"G": {"A": "0.4", "B": "0.3", "C": "0.300000000001"}}
    tags = [schedule("at", 50, "1-NS", "A", "B"), schedule("under", 50, "1-NS", "A", "C")]
    assert cuts_of(plan_relief(problem(1020, tags, factors=factors, threshold=Decimal("0.1")))) == {"at": 50}


def test_the_largest_remainders_round_up_and_ids_break_ties():
    tags = [schedule("c", 10, "2-NH"), schedule("b", 10, "2-NH"), schedule("a", 10, "2-NH"), schedule("d", 18, "2-NH")]
    # 3.5 MW of relief is 7 of 48 MW: shares of 1.46, 1.46, 1.46 and 2.63.
    assert cuts_of(plan_relief(problem("1003.5", tags))) == {"a": 2, "b": 1, "c": 1, "d": 3}


def test_a_dynamic_tag_counts_by_transmission_and_relieves_only_below_its_use():
    tags = [schedule("dynamic", 100, "2-NH", use_mw=40), schedule("fixed", 100, "2-NH")]
    assert cuts_of(plan_relief(problem(1010, tags))) == {"dynamic": 20, "fixed": 20}
    assert cuts_of(plan_relief(problem(1040, tags))) == {"dynamic": 70, "fixed": 70}


def test_a_second_plan_evens_out_the_fractions_within_a_level():
    tags = [schedule("old", 100, "2-NH", use_mw=80, cut_mw=20, cut_for="G"), schedule("new", 100, "2-NH")]
    assert cuts_of(plan_relief(problem(1020, tags))) == {"old": 10, "new": 30}


def test_untagged_network_flow_lowers_the_point_to_point_share():
    offers = [inc("up", "SOUTH", 99, 30), dec("down", "NORTH", 99, 20)]
    plan = plan_relief(problem([gate(1020, untagged_network_mw=Decimal(300))], [schedule("ptp", 200, "7-F")], offers))
    assert (cuts_of(plan), plan.redispatch_mw) == ({"ptp": 10}, {"up": 30, "down": -30})


def test_point_to_point_does_not_pay_its_share_twice_when_redispatch_is_made_up():
    tags = [schedule("ptp", 200, "7-F", use_mw=190, cut_mw=10, cut_for="G"), schedule("nt", 600, "7-FN")]
    called = gate(1015, called=FlowDirection.FORWARD, firm_relief=FirmRelief(point_to_point_mw=Decimal(5)))
    plan = plan_relief(problem([called], tags, [inc("up", "SOUTH", 99, 30), dec("down", "NORTH", 99, 20)]))
    assert (cuts_of(plan), plan.redispatch_mw["up"]) == ({}, 30)


def test_what_nothing_can_cover_is_unrelieved():
    plan = plan_relief(problem(1100, [schedule("ptp", 20, "7-F"), schedule("nt", 60, "7-FN")], RESOURCES))
    assert cuts_of(plan) == {"ptp": 20, "nt": 60}
    assert plan.outcomes["G"].unrelieved_mw == Decimal("42.5")


def test_the_margin_deepens_relief_and_never_starts_it():
    assert cuts_of(plan_relief(problem(1001, TAGS, margin_mw=Decimal(5)))) == {"t1": 12}
    assert cuts_of(plan_relief(problem(999, TAGS, margin_mw=Decimal(5)))) == {}


def test_a_reverse_overload_cuts_the_tags_that_flow_in_reverse():
    plan = plan_relief(problem([gate(-510, reverse_limit_mw=Decimal(500))], TAGS))
    assert cuts_of(plan) == {"against": 20}
    assert plan.outcomes["G"][:2] == (FlowDirection.REVERSE, -500)


def test_level_3_stops_at_non_firm():
    plan = plan_relief(problem([gate(1126, reach=Reach.NON_FIRM)], TAGS, RESOURCES))
    assert (set(cuts_of(plan)), plan.pairs, plan.outcomes["G"].unrelieved_mw) == ({"t1", "t2", "t3"}, (), 16)


def test_a_cut_that_loads_another_flowgate_is_relieved_there_in_turn():
    factors = {"H": {"NORTH": "-0.5", "EAST": "0.25"}}
    tags = [schedule("counterflow", 40, "2-NH"), schedule("east", 100, "3-ND", "EAST", "CENTROID")]
    plan = plan_relief(problem([gate(1010), gate(995, "H")], tags, factors=factors))
    assert cuts_of(plan) == {"counterflow": 20, "east": 20}
    assert [outcome.flow_mw for outcome in plan.outcomes.values()] == [1000, 1000]


def test_a_cut_that_another_flowgate_cannot_bear_is_held_back_and_no_firm_tag_pays_for_it():
    factors = {"H": {"NORTH": "-0.5"}}
    tags = [schedule("counterflow", 40, "2-NH"), schedule("nt", 600, "7-FN", source="MID")]
    plan = plan_relief(problem([gate(1010), gate(995, "H")], tags, factors=factors))
    assert (cuts_of(plan), plan.held_back) == ({"counterflow": 10}, {"counterflow": "H"})
    assert (plan.outcomes["H"].flow_mw, plan.outcomes["G"].unrelieved_mw) == (1000, 5)


@pytest.mark.parametrize(
    ("method", "used", "moves", "flow_on_h"),
    [
        ("stack", "stack", {"cheap": 20, "down": -20}, 508),
        ("auto", "optimal", {"cheap": 4, "dear": 16, "down": -20}, 500),
    ],
)
def test_auto_leaves_the_stack_when_it_would_overload_a_second_flowgate(method, used, moves, flow_on_h):
    factors = {"G": {"NORTH": "0.4", "SOUTH": "-0.1", "EAST": "-0.1"}, "H": {"SOUTH": "0.5"}}
    offers = [inc("cheap", "SOUTH", 50, 30), inc("dear", "EAST", 50, 60), dec("down", "NORTH", 50, 20)]
    plan = plan_relief(problem([gate(1010), gate(498, "H", 500)], [], offers, factors, method=method))
    assert (plan.method, plan.redispatch_mw, plan.outcomes["H"].flow_mw) == (used, moves, flow_on_h)


def test_auto_leaves_the_stack_when_it_would_cut_network_tags_that_can_be_spared():
    offers = [inc("up", "SOUTH", 20, 30), dec("cheap", "MID", 20, 29), dec("strong", "NORTH", 20, 10)]
    plan = plan_relief(problem(1010, [schedule("nt", 600, "7-FN")], offers))
    assert (plan.method, cuts_of(plan), plan.redispatch_mw) == ("optimal", {}, {"up": 20, "strong": -20})
    assert "10 MW more of firm network service" in plan.method_reason


def test_a_purchase_cannot_give_the_same_mw_as_dec_and_as_a_cut():
    purchase = dec("buy", "NORTH", 25, 20, tag_ids=("nt",), above_minimum_mw=25, resupplied=True)
    plan = plan_relief(problem(1020, [schedule("nt", 25, "7-FN")], [inc("up", "SOUTH", 10, 30), purchase]))
    assert (cuts_of(plan), plan.redispatch_mw["buy"]) == ({"nt": 15}, -10)
    assert plan.outcomes["G"].unrelieved_mw == Decimal("7.5")


def test_cuts_of_a_generators_own_tags_use_up_its_room_above_minimum():
    down = dec("down", "NORTH", 50, 20, tag_ids=("own",), above_minimum_mw=40)
    plan = plan_relief(problem(1050, [schedule("own", 30, "1-NS")], [inc("up", "SOUTH", 50, 30), down]))
    assert plan.redispatch_mw == {"up": 10, "down": -10}


def test_a_generator_cannot_give_the_same_mw_as_dec_and_as_a_cut():
    down = dec("down", "NORTH", 20, 20, tag_ids=("nt",), above_minimum_mw=50)
    plan = plan_relief(problem(1040, [schedule("nt", 50, "7-FN")], [inc("up", "SOUTH", 99, 30), down]))
    assert (cuts_of(plan), plan.redispatch_mw["down"], plan.given_as_dec_mw) == ({"nt": 30}, -20, {"nt": 20})
    assert plan.outcomes["G"].unrelieved_mw == 15


@pytest.mark.parametrize(("flow", "cuts"), [(1020, {"own": 20, "other": 20}), (1045, {"own": 30, "other": 60})])
def test_other_tags_make_up_for_a_dec_in_force_only_once_the_cut_reaches_it(flow, cuts):
    down = dec("down", "NORTH", 0, 20, tag_ids=("own",), dec_in_force_mw=70)
    assert cuts_of(plan_relief(problem(flow, [schedule(name, 100, "7-FN") for name in cuts], [down]))) == cuts


@pytest.mark.parametrize(("tag_mw", "why"), [(50, None), (25, "down can no longer move as far")])
def test_a_last_resort_cut_of_a_generator_at_its_minimum_does_not_bar_approval(tag_mw, why):
    offers = [inc("up", "SOUTH", 99, 30), dec("down", "NORTH", 20, 20, tag_ids=("nt",), above_minimum_mw=20)]
    plan = plan_relief(problem(1015, [schedule("nt", 50, "7-FN")], offers))
    assert (cuts_of(plan), plan.redispatch_mw["down"]) == ({"nt": 10}, -20)
    later = Board(problem(1015, [schedule("nt", tag_mw, "7-FN")], offers))
    assert objection(later, plan.cuts, plan.pairs, held_back=(), overloads=()) == why


def test_sums_past_64_bits_stay_exact():
    tags = [schedule(f"t{n:02}", 1_000_000, "2-NH", "A", "B") for n in range(40)]
    plan = plan_relief(problem(1_000_000, tags, factors={"G": {"A": "9.999999999999", "B": -10}}))
    assert sum(cuts_of(plan).values()) == 49_951
    assert plan.outcomes["G"].flow_mw == 1_000_000 - 49_951 * Decimal("19.999999999999")
