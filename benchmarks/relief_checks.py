"""Every answer is worked out again from its MW alone, so that a fast wrong one fails."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.figures import require
from benchmarks.relief_cases import Answer, Floats, LoadedNetwork
from tieline_dispatch.planner.problem import Problem

MOST_OVER_OPTIMUM = 0.02
_PLAN_SLIP_MW = 1e-6
_PEER_SLIP_MW = 1e-2  # an interior-point solver stops near its bounds, not on them
_PEER_COST_SLIP = 1e-4


class Finding(NamedTuple):
    cleared: bool
    overloaded_another: bool
    cost_per_hour: float


def judge(name: str, network: LoadedNetwork, problem: Problem, answer: Answer) -> Finding:
    moves, plan = answer
    slip_mw = _PLAN_SLIP_MW if plan else _PEER_SLIP_MW
    cuts = {cut.tag_id: cut.mw for cut in plan.cuts} if plan else {}
    require(abs(sum(moves.values())) <= slip_mw, f"{name}: INC does not equal DEC")
    cost = 0.0
    for offer in problem.offers:
        mw = moves.get(offer.id, 0)
        require(-offer.dec_mw - slip_mw <= mw <= offer.inc_mw + slip_mw, f"{name}: {offer.id} is past its capability")
        cost += mw * float(offer.inc_price if mw > 0 else offer.dec_price)
    flows = network.flows_mw(network.changes_mw(problem, moves, cuts))
    over_before, over = (np.abs(each) - _limits_mw(problem) for each in (network.base_flows_mw, flows))
    if plan:
        require(all(isinstance(mw, int) for mw in (*moves.values(), *cuts.values())), f"{name}: not in whole MW")
        require(all(0 <= cuts.get(tag.id, 0) <= tag.mw for tag in problem.schedules), f"{name}: a cut is past its tag")
        claimed = np.array([float(plan.outcomes[gate.id].flow_mw) for gate in problem.gates])
        require(np.abs(claimed - flows).max() <= slip_mw, f"{name}: its flows differ from the power flow's")
    if not plan or problem.method != "stack":
        require((over <= np.maximum(over_before, 0) + slip_mw).all(), f"{name}: it made a flowgate worse")
    return Finding(bool((over <= slip_mw).all()), bool((over[over_before <= 0] > slip_mw).any()), cost)


def least_cost(network: LoadedNetwork, problem: Problem, *, whole_mw_gap: float | None = None) -> float | None:
    """A floor under the cost of clearing every overload, or None if nothing can. With no gap, MW may be fractions."""
    offers = problem.offers
    signs = np.repeat((1, -1), len(offers))
    loading = network.flow_per_mw[:, [network.power_flow.place_of[offer.point] for offer in offers] * 2] * signs
    limits, flows = _limits_mw(problem), network.base_flows_mw
    result = milp(
        [float(offer.inc_price) for offer in offers] + [-float(offer.dec_price) for offer in offers],
        integrality=int(whole_mw_gap is not None),
        bounds=Bounds(0, [offer.inc_mw for offer in offers] + [offer.dec_mw for offer in offers]),
        constraints=[LinearConstraint(loading, -limits - flows, limits - flows), LinearConstraint(signs, 0, 0)],
        options={"mip_rel_gap": whole_mw_gap or 0},
    )
    if not result.success:
        return None
    return float(result.fun if whole_mw_gap is None else result.mip_dual_bound)


def check_peer(name: str, finding: Finding, optimum: float | None) -> None:
    """A peer that reaches another optimum was not given the same problem."""
    same = optimum is not None and abs(finding.cost_per_hour / optimum - 1) <= _PEER_COST_SLIP
    require(finding.cleared and same, f"{name}: its cost is {finding.cost_per_hour:.2f} and the optimum is {optimum}")


def check_optimal(network: LoadedNetwork, problem: Problem, finding: Finding, optimum: float | None) -> None:
    """Whole MW cost more than fractions, so a plan far from their optimum is held against a full MILP."""
    if optimum is None:
        require(not finding.cleared, "optimal: it cleared a case that has no solution")
        return
    if finding.cleared and finding.cost_per_hour <= optimum * (1 + MOST_OVER_OPTIMUM):
        return
    for gap in (0.005, 0):
        if (least := least_cost(network, problem, whole_mw_gap=gap)) is None:
            return
        require(finding.cleared, "optimal: it left an overload that whole MW can clear")
        if finding.cost_per_hour <= least * (1 + MOST_OVER_OPTIMUM):
            return
    require(False, f"optimal: it costs {finding.cost_per_hour:.2f}, and whole MW can do it for {least:.2f}")


def _limits_mw(problem: Problem) -> Floats:
    return np.array([gate.limit_mw for gate in problem.gates], dtype=float)
