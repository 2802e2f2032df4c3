"""The planner against the relief order worked step by step in fractions, and against itself on restated problems."""

import math
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.dispatch.problems import cuts_of, flows_after, random_problem
from tieline.terms import Priority
from tieline_dispatch.planner.grid import Grid
from tieline_dispatch.planner.relief import plan_relief

seeds = st.integers(0, 2**32)
methods = st.sampled_from(["auto", "stack", "optimal"])
THRESHOLD = Fraction(1, 20)


class ByHand:
    """One flowgate, overloaded forward, with static tags."""

    def __init__(self, problem, row):
        self.needed = Fraction(problem.gates[0].flow_mw - problem.gates[0].limit_mw)
        self.factor = {tag.id: Fraction(row[tag.source] - row[tag.sink]) for tag in problem.schedules}
        self.tags = sorted(tag for tag in problem.schedules if self.factor[tag.id] >= THRESHOLD)
        self.cuts, self.moves = {}, {}
        for priority in Priority:
            if not priority.is_firm:
                self.cut(priority, self.needed)
        if firm := self.impact(Priority.FIRM):
            self.cut(Priority.FIRM, self.needed * firm / (firm + self.impact(Priority.NETWORK_FIRM)))
        self.redispatch(problem.offers, row)
        self.cut(Priority.NETWORK_FIRM, self.needed)
        self.cut(Priority.FIRM, self.needed)

    def impact(self, priority):
        return sum(self.factor[tag.id] * tag.mw for tag in self.tags if tag.priority is priority)

    def cut(self, priority, relief):
        if relief <= 0 or not (level := [tag for tag in self.tags if tag.priority is priority]):
            return
        before = sum(self.factor[tag.id] * self.cuts.get(tag.id, 0) for tag in level)
        fraction = min((before + relief) / self.impact(priority), 1)
        cuts = {tag.id: max(math.floor(fraction * tag.mw), self.cuts.get(tag.id, 0)) for tag in level}
        for tag in sorted(level, key=lambda tag: cuts[tag.id] - fraction * tag.mw):
            if fraction < 1 and sum(self.factor[name] * mw for name, mw in cuts.items()) < before + relief:
                cuts[tag.id] += 1
        self.needed -= sum(self.factor[name] * mw for name, mw in cuts.items()) - before
        self.cuts |= {name: mw for name, mw in cuts.items() if mw}

    def redispatch(self, offers, row):
        stack = sorted(
            (Fraction(up.inc_price - down.dec_price) / factor, -factor, up, down)
            for up in offers
            for down in offers
            if (factor := Fraction(row[down.point] - row[up.point])) >= THRESHOLD
        )
        for _, against, up, down in stack:
            raised, lowered = self.moves.get(up.id, 0), -self.moves.get(down.id, 0)
            mw = min(up.inc_mw - raised, down.dec_mw - lowered, math.ceil(self.needed / -against))
            if mw > 0 and raised >= 0 and lowered >= 0:
                self.moves |= {up.id: raised + mw, down.id: -lowered - mw}
                self.needed += mw * against


@settings(max_examples=100)
@given(seeds)
def test_the_stack_method_is_the_relief_order_worked_in_fractions(seed):
    problem, factors = random_problem(seed, "stack", resources=seed % 7)
    gate = problem.gates[0]._replace(flow_mw=abs(problem.gates[0].flow_mw))
    problem = replace(problem, gates=[gate], schedules=[tag._replace(use_mw=tag.mw) for tag in problem.schedules])
    plan, expected = plan_relief(problem), ByHand(problem, factors[gate.id])
    assert (cuts_of(plan), plan.redispatch_mw) == (expected.cuts, expected.moves)


@given(seeds, methods)
def test_neither_the_order_of_tags_and_offers_nor_a_flowgates_orientation_changes_the_cuts(seed, method):
    problem, factors = random_problem(seed, method)
    restated = replace(
        problem,
        grid=Grid({name: {point: -factor for point, factor in row.items()} for name, row in factors.items()}),
        gates=[gate._replace(flow_mw=-gate.flow_mw) for gate in problem.gates],
        schedules=problem.schedules[::-1],
        offers=problem.offers[::-1],
    )
    plan, again = plan_relief(problem), plan_relief(restated)
    assert (plan.cuts, plan.pairs) == (again.cuts, again.pairs)


@settings(max_examples=100)
@given(seeds, methods)
def test_no_generator_gives_up_more_than_its_tags_carry(seed, method):
    problem, factors = random_problem(seed, method, resources=5)
    own = {}
    for tag in problem.schedules:
        own.setdefault(tag.source, []).append(tag)
    carriers = {offer.id: own.pop(offer.point, []) for offer in problem.offers}
    offers = [
        offer._replace(tag_ids=tuple(tag.id for tag in tags), above_minimum_mw=sum(tag.use_mw for tag in tags))
        if (tags := carriers[offer.id])
        else offer
        for offer in problem.offers
    ]
    problem = replace(problem, offers=offers, margin_mw=Decimal(seed % 100))
    plan = plan_relief(problem)
    assert {name: outcome.flow_mw for name, outcome in plan.outcomes.items()} == flows_after(problem, factors, plan)
    for name, tags in carriers.items():
        flowing_mw = sum(min(tag.use_mw, tag.mw - cuts_of(plan).get(tag.id, 0)) for tag in tags)
        assert not tags or flowing_mw + plan.redispatch_mw.get(name, 0) >= 0
