"""Whole plans for 20,000 tags, and shift factors on a large network."""

from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.figures import require, show_table
from benchmarks.relief_cases import Answer, Floats, LoadedNetwork, shift_factors, with_carriers
from benchmarks.relief_checks import judge
from benchmarks.relief_timing import timed_ms
from tieline.messages.dispatch import PlanAccount
from tieline_congestion.network.case import Case
from tieline_congestion.network.power_flow import bus_factors
from tieline_dispatch.planner.account import Account
from tieline_dispatch.planner.board import Board
from tieline_dispatch.planner.problem import Plan, Problem
from tieline_dispatch.planner.relief import plan_on

_TAGS, _RESOURCES, _FLOWGATES = 20_000, 2000, 50
_GOAL_MS = 250
_ROWS = 50
_REPEATS = 5
_MOST_FACTOR_ERROR = 1e-9


class Scenario(NamedTuple):
    overloaded: int
    most_overload_mw: int
    non_firm_tags: int


# With few non-firm tags the plan runs through the whole relief order, which is the slow way.
_SCENARIOS = (
    Scenario(5, 150, 6000),
    Scenario(1, 150, 20),
    Scenario(5, 150, 20),
    Scenario(20, 150, 20),
    Scenario(20, 1000, 20),
)


def large_plans(case: Case, count: int) -> None:
    network = LoadedNetwork(case, _FLOWGATES)
    print(f"Whole plans by auto: {_TAGS:,} tags, {_RESOURCES:,} resources, {_FLOWGATES} flowgates.")
    print(f"The goal is about {_GOAL_MS} ms for the plan. Its account is the explanation that is published with it.\n")
    columns = ("Overloads", "Up to, MW", "Non-firm tags", "Cases", "Cleared", "Used optimal", "Tags cut", "Pairs")
    show_table((*columns, "Median, ms", "Worst, ms", "With account, ms"), _plan_rows(network, count))


def _plan_rows(network: LoadedNetwork, count: int) -> Iterator[tuple[object, ...]]:
    for scenario in _SCENARIOS:
        plans, plan_ms, whole_ms, cleared = [], [], [], 0
        for seed in range(count):
            problem = large_problem(network, scenario, seed)
            (start, plan), ms = timed_ms(partial(_plan, problem))
            account, account_ms = timed_ms(partial(_account, start, plan))
            require(account.tags_considered == _TAGS, "the plan did not see every tag")
            cleared += judge("auto", network, problem, Answer(plan.redispatch_mw, plan)).cleared
            plans.append(plan)
            plan_ms.append(ms)
            whole_ms.append(ms + account_ms)
        sizes = (round(median(len(plan.cuts) for plan in plans)), round(median(len(plan.pairs) for plan in plans)))
        used_optimal = sum(plan.method == "optimal" for plan in plans)
        yield *scenario, count, cleared, used_optimal, *sizes, median(plan_ms), max(plan_ms), median(whole_ms)


def large_problem(network: LoadedNetwork, scenario: Scenario, seed: int) -> Problem:
    random = np.random.default_rng((seed, *scenario))
    gates = network.gates(random, scenario.overloaded, scenario.most_overload_mw)
    tags, offers = (
        network.tags(random, _TAGS, scenario.non_firm_tags),
        network.offers(random, _RESOURCES, overlapping=True),
    )
    return Problem(network.grid, gates, tags, with_carriers(offers, tags))


def _plan(problem: Problem) -> tuple[Board, Plan]:
    start = Board(problem)
    return start, plan_on(start)


def _account(start: Board, plan: Plan) -> PlanAccount:
    return Account(start, plan).told({})


def time_shift_factors(case: Case) -> None:
    random = np.random.default_rng(0)
    branches = random.choice(len(case.branches), _ROWS, replace=False).tolist()
    solve = partial(bus_factors, case, [{branch: 1.0} for branch in branches], (), case.reference_bus)
    solved, tabled = (
        [timed_ms(call) for _ in range(_REPEATS)] for call in (solve, partial(shift_factors, case, branches))
    )
    table = np.array([list(row.values()) for row in tabled[0][0].values()], dtype=float)
    flows, injections = _flows_at_angles(case, random.normal(0, 1e-3, len(case.buses)))
    for factors in (solved[0][0], table):
        require(np.abs(factors @ injections - flows[branches]).max() < 1e-6, "the factors do not give the flows")
    print(f"Shift factors: {_ROWS} rows on {len(case.buses):,} buses, from a case already read.\n")
    show_table(
        ("Step", "Median, ms"),
        [
            ("Build the matrix, factor it and solve", median(ms for _, ms in solved)),
            (f"The same, and a table of {table.size:,} exact decimals", median(ms for _, ms in tabled)),
        ],
    )


def _flows_at_angles(case: Case, angles: Floats) -> tuple[Floats, Floats]:
    """Branch flows and bus injections both follow from the angles with no solve, so they can check one."""
    place_of = {bus: place for place, bus in enumerate(case.buses)}
    sending, receiving = np.array([(place_of[one.from_bus], place_of[one.to_bus]) for one in case.branches]).T
    flows = (angles[sending] - angles[receiving]) * [branch.susceptance for branch in case.branches]
    return flows, np.bincount(sending, flows, len(angles)) - np.bincount(receiving, flows, len(angles))


def check_shift_factors(case: Case, theirs: Floats) -> None:
    rows = shift_factors(case, list(range(len(case.branches))))
    ours = np.array([list(row.values()) for row in rows.values()], dtype=float)
    error = np.abs(ours - theirs).max()
    require(error <= _MOST_FACTOR_ERROR, f"shift factors differ from pandapower's by {error:.1e}")
    print(
        f"All {ours.size:,} shift factors of the {len(case.buses):,}-bus case are within {error:.1e} of pandapower's.\n"
    )
