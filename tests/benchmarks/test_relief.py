"""The relief benchmark runs, and its checks catch a wrong answer."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import relief
from benchmarks.figures import WrongResult
from benchmarks.relief_cases import Answer, LoadedNetwork
from benchmarks.relief_checks import check_optimal, check_peer, judge, least_cost
from tieline_congestion.network.case import parse_case
from tieline_dispatch.planner.problem import Problem
from tieline_dispatch.planner.relief import plan_relief


def lattice(side):
    buses = range(1, side * side + 1)
    ends = [(bus, bus + 1) for bus in buses if bus % side] + [(bus, bus + side) for bus in buses[:-side]]
    bus_rows = ";".join(f"{bus} {3 if bus == 1 else 1}" for bus in buses)
    branch_rows = ";".join(f"{i} {j} 0 {0.01 + i % 7 / 100} 0 0 0 0 0 0 1" for i, j in ends)
    return f"mpc.bus = [{bus_rows}];\nmpc.branch = [{branch_rows}];\n"


@pytest.fixture(scope="module")
def solved():
    network, random = LoadedNetwork(parse_case(lattice(8), "lattice"), 10), np.random.default_rng(1)
    offers = network.offers(random, 80, overlapping=False)
    problem = Problem(network.grid, network.gates(random, 1, 50), offers=offers, method="optimal")
    return network, problem, plan_relief(problem)


def test_a_plan_with_wrong_mw_fails(solved):
    network, problem, plan = solved
    pair, moves = plan.pairs[0], plan.redispatch_mw
    assert judge("optimal", network, problem, Answer(moves, plan)).cleared
    for wrong, fault in (
        ({pair.inc: moves[pair.inc] - 1}, "INC does not equal DEC"),
        ({pair.inc: moves[pair.inc] + 99, pair.dec: moves[pair.dec] - 99}, "past its capability"),
        ({pair.inc: moves[pair.inc] - 1, pair.dec: moves[pair.dec] + 1}, "differ from the power flow"),
    ):
        with pytest.raises(WrongResult, match=fault):
            judge("optimal", network, problem, Answer(moves | wrong, plan))


def test_an_answer_that_is_too_dear_or_leaves_an_overload_fails(solved):
    network, problem, plan = solved
    right, optimum = judge("optimal", network, problem, Answer(plan.redispatch_mw, plan)), least_cost(network, problem)
    check_optimal(network, problem, right, optimum)
    for wrong in (right._replace(cost_per_hour=right.cost_per_hour * 1.03), right._replace(cleared=False)):
        with pytest.raises(WrongResult):
            check_optimal(network, problem, wrong, optimum)
        with pytest.raises(WrongResult):
            check_peer("peer", wrong, optimum)


def test_an_answer_that_overloads_another_flowgate_fails(solved):
    network, problem, plan = solved
    gates = [gate._replace(limit_mw=abs(gate.flow_mw)) for gate in problem.gates]
    with pytest.raises(WrongResult, match="made a flowgate worse"):
        judge("optimal", network, replace(problem, gates=gates), Answer(plan.redispatch_mw, plan))


def test_it_runs_on_any_meshed_case(tmp_path, capsys):
    (path := tmp_path / "lattice.m").write_text(lattice(12))
    assert relief.main([str(path), "--large-case", str(path), "--cases", "2", "--plans", "1"]) == 0
    shown = capsys.readouterr().out
    assert all(part in shown for part in ("Redispatch: 144 buses", "20,000 tags", "50 rows on 144 buses"))


def test_a_case_is_skipped_if_it_is_not_beside_the_checkout_and_an_error_if_it_was_named(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(relief, "_NETWORKS", tmp_path)
    assert relief.main([]) == 0
    assert capsys.readouterr().out.count("SKIPPED") == 2
    assert relief.main([str(tmp_path / "absent.m")]) == 2
    assert "absent.m: No such file" in capsys.readouterr().err
