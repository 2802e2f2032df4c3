from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.dispatch.problems import cuts_of, flows_after, random_problem
from tieline_dispatch.planner import stack
from tieline_dispatch.planner.pro_rata import pro_rata
from tieline_dispatch.planner.relief import plan_relief

seeds = st.integers(0, 2**32)
methods = st.sampled_from(["auto", "stack", "optimal"])


@settings(max_examples=70)
@given(seeds, methods)
def test_every_plan_is_balanced_within_capability_and_true_to_its_flows(seed, method):
    problem, factors = random_problem(seed, method)
    plan = plan_relief(problem)
    moves = plan.redispatch_mw
    assert sum(moves.values()) == 0
    assert not {pair.inc for pair in plan.pairs} & {pair.dec for pair in plan.pairs}
    assert all(-offer.dec_mw <= moves.get(offer.id, 0) <= offer.inc_mw for offer in problem.offers)
    assert all(0 <= cuts_of(plan).get(tag.id, 0) <= tag.mw for tag in problem.schedules)
    flows = flows_after(problem, factors, plan)
    assert {name: outcome.flow_mw for name, outcome in plan.outcomes.items()} == flows
    assert all(plan.outcomes[name].unrelieved_mw == max(abs(flow) - 1000, 0) for name, flow in flows.items())


@settings(max_examples=70)
@given(seeds, methods)
def test_no_firm_tag_is_cut_while_eligible_non_firm_flows(seed, method):
    problem, factors = random_problem(seed, method)
    plan, tags = plan_relief(problem), {tag.id: tag for tag in problem.schedules}
    for name in {cut.flowgate_id for cut in plan.cuts if tags[cut.tag_id].priority.is_firm}:
        sign = plan.outcomes[name].direction.sign
        for tag in problem.schedules:
            if not tag.priority.is_firm and sign * (factors[name][tag.source] - factors[name][tag.sink]) * 20 >= 1:
                assert cuts_of(plan).get(tag.id) == tag.mw


@settings(max_examples=70)
@given(seeds, st.sampled_from(["auto", "optimal"]))
def test_auto_and_optimal_never_push_a_flowgate_over_or_further_over(seed, method):
    problem, factors = random_problem(seed, method)
    flows = flows_after(problem, factors, plan_relief(problem))
    assert all(abs(flows[gate.id]) <= max(abs(gate.flow_mw), 1000) for gate in problem.gates)


@given(seeds, methods)
def test_nothing_moves_without_congestion_even_at_negative_prices(seed, method):
    plan = plan_relief(random_problem(seed, method, congested=False, prices=(-200, 20))[0])
    assert (plan.cuts, plan.pairs) == ((), ())


@given(seeds)
def test_optimal_does_not_trade_for_profit_beyond_the_relief(seed):
    problem, factors = random_problem(seed, "optimal", tags=0, prices=(-200, 20))
    plan = plan_relief(problem)
    flows, points = flows_after(problem, factors, plan), {offer.id: offer.point for offer in problem.offers}
    for pair in plan.pairs:
        less = {name: flows[name] - row[points[pair.inc]] + row[points[pair.dec]] for name, row in factors.items()}
        assert any(abs(flow) > 1000 for flow in less.values())


def exact_least_cost(problem, factors):
    offers = problem.offers
    signs = np.repeat([1, -1], len(offers))
    loading = np.array([[float(factors[gate.id][o.point]) for o in offers] * 2 for gate in problem.gates]) * signs
    flows = np.array([float(gate.flow_mw) for gate in problem.gates])
    return milp(
        [float(o.inc_price) for o in offers] + [-float(o.dec_price) for o in offers],
        integrality=1,
        bounds=Bounds(0, [o.inc_mw for o in offers] + [o.dec_mw for o in offers]),
        constraints=[LinearConstraint(loading, -1000 - flows, 1000 - flows), LinearConstraint(signs, 0, 0)],
        options={"mip_rel_gap": 0},
    ).fun


def test_optimal_is_within_two_percent_of_an_exact_milp():
    compared = 0
    for seed in range(60):
        problem, factors = random_problem(seed, "optimal", tags=0, resources=16, spread=1)
        if (least := exact_least_cost(problem, factors)) is None:
            continue
        plan, offers = plan_relief(problem), {offer.id: offer for offer in problem.offers}
        cost = sum(pair.mw * (offers[pair.inc].inc_price - offers[pair.dec].dec_price) for pair in plan.pairs)
        assert not any(outcome.unrelieved_mw for outcome in plan.outcomes.values()), seed
        assert least - 1e-6 <= float(cost) <= least * 1.02, seed
        compared += 1
    assert compared >= 25


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 40)), min_size=1, max_size=8), st.integers(1, 900))
def test_pro_rata_matches_the_rule_worked_in_fractions(tags, needed):
    factors, mw = zip(*tags, strict=True)
    fraction = min(Fraction(needed, sum(f * size for f, size in tags)), 1)
    expected = [int(fraction * size) for size in mw]
    for place in sorted(range(len(mw)), key=lambda place: -(fraction * mw[place] % 1)):
        if fraction < 1 and sum(f * cut for f, cut in zip(factors, expected, strict=True)) < needed:
            expected[place] += 1
    assert pro_rata(needed, np.array(factors), np.array(mw), np.zeros(len(mw), dtype=int)).tolist() == expected


@pytest.mark.parametrize("most_in_stretch", [0, 12, 6400])
@settings(max_examples=20)
@given(seed=seeds, levels=st.sampled_from([1, 3, 1000]))
def test_the_walk_and_the_top_match_a_stack_built_in_full(most_in_stretch, seed, levels):
    random, count, unit = np.random.default_rng(seed), 14, 10**11
    factors = random.integers(-5, 6, count) * unit
    incs, decs = (stack.Side(np.arange(count), factors, random.integers(0, levels, count) * 10**6) for _ in range(2))
    whole = sorted(
        (Fraction(int(incs.prices[i] - decs.prices[d]), relief), -relief, i, d)
        for i in range(count)
        for d in range(count)
        if (relief := int(factors[d] - factors[i])) > 0
    )
    whole = [(i, d, -relief) for _, relief, i, d in whole]
    sizes = random.integers(1, 9, (2, count)).tolist()

    def taken(pairs_of):
        inc_left, dec_left = list(sizes[0]), list(sizes[1])
        for i, d, _ in pairs_of(inc_left, dec_left):
            mw = min(inc_left[i], dec_left[d])
            inc_left[i], dec_left[d], inc_left[d], dec_left[i] = inc_left[i] - mw, dec_left[d] - mw, 0, 0
            yield i, d, mw

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stack, "_MOST_IN_STRETCH", most_in_stretch)
        walked = list(taken(lambda up, down: stack.walk(incs, decs, 2 * unit, up, down)))
        assert stack.top_pairs(incs, decs, 5) == whole[:5]
    assert walked == list(taken(lambda up, down: (p for p in whole if p[2] >= 2 * unit and up[p[0]] and down[p[1]])))
    assert list(stack.ranked_pairs(incs, decs)) == whole
    assert stack.pair_count(incs, decs) == len(whole)
