"""Every method and peer on the same overloads, one after another on each."""

import gc
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean, median
from types import ModuleType
from typing import NamedTuple

import numpy as np

from benchmarks.figures import require, show_table
from benchmarks.relief_cases import Answer, LoadedNetwork
from benchmarks.relief_checks import Finding, check_optimal, check_peer, judge, least_cost
from benchmarks.relief_timing import timed_ms
from tieline_congestion.network.case import Case
from tieline_dispatch.planner.problem import Problem
from tieline_dispatch.planner.relief import plan_relief

_RESOURCES, _FLOWGATES = 200, 40
_OVERLOADED = {"single": (1, 1), "multiple": (2, 5)}
_GOALS = {"pandapower": 40, "PyPSA": 100}
_SOLVE_ALONE = "PyPSA, model already made"


class Run(NamedTuple):
    ms: float
    finding: Finding | None
    """None when a peer gives no answer."""


class Trial(NamedTuple):
    optimum: float | None
    runs: dict[str, Run]


def compare(case: Case, peers: ModuleType | None, count: int) -> None:
    network = LoadedNetwork(case, _FLOWGATES)
    _trial(network, _problem(network, "single", count), peers)  # first calls import and compile
    gc.freeze()
    trials = {
        kind: [_trial(network, _problem(network, kind, seed), peers) for seed in range(count)] for kind in _OVERLOADED
    }
    print(f"Redispatch: {len(case.buses):,} buses, {_RESOURCES} resources, {_FLOWGATES} flowgates.\n")
    show_table(
        ("Overloads", "Method", "Cases", "Can be cleared", "Cleared", "Overloaded another", "No answer"),
        (row for kind, some in trials.items() for row in _outcome_rows(kind, some)),
    )
    everything = [trial for some in trials.values() for trial in some]
    print("Time, on the cases that can be cleared and that every solver answered.\n")
    show_table(
        (
            "Overloads",
            "Solver",
            "Cases",
            "Median, ms",
            "Mean, ms",
            "Worst, ms",
            "Median / optimal's",
            "Mean / optimal's",
        ),
        (row for kind, some in (trials | {"all": everything}).items() for row in _time_rows(kind, _answered(some))),
    )
    _show_verdicts(everything)


def _problem(network: LoadedNetwork, kind: str, seed: int) -> Problem:
    random = np.random.default_rng((seed, *_OVERLOADED[kind]))
    gates = network.gates(random, int(random.integers(*_OVERLOADED[kind], endpoint=True)))
    return Problem(network.grid, gates, offers=network.offers(random, _RESOURCES, overlapping=False))


def _trial(network: LoadedNetwork, problem: Problem, peers: ModuleType | None) -> Trial:
    optimum, runs = least_cost(network, problem), {}
    for method in ("stack", "optimal", "auto"):
        asked = replace(problem, method=method)
        plan, ms = timed_ms(partial(plan_relief, asked))
        runs[method] = Run(ms, finding := judge(method, network, asked, Answer(plan.redispatch_mw, plan)))
        if method == "optimal":
            check_optimal(network, problem, finding, optimum)
    require(runs["auto"].finding.cleared >= runs["optimal"].finding.cleared, "auto: it left what optimal clears")
    for name, answer, ms in _peer_answers(network, problem, peers) if peers else ():
        runs[name] = Run(ms, answer and judge(name, network, problem, answer))
        if answer:
            check_peer(name, runs[name].finding, optimum)
    return Trial(optimum, runs)


def _peer_answers(
    network: LoadedNetwork, problem: Problem, peers: ModuleType
) -> Iterator[tuple[str, Answer | None, float]]:
    yield "pandapower", *timed_ms(peers.Pandapower(network, problem).solve)
    pypsa = peers.Pypsa(network, problem)
    _, model_ms = timed_ms(pypsa.create_model)
    answer, solve_ms = timed_ms(pypsa.solve)
    yield "PyPSA", answer, model_ms + solve_ms
    yield _SOLVE_ALONE, answer, solve_ms


def _outcome_rows(kind: str, trials: list[Trial]) -> Iterator[tuple[object, ...]]:
    possible = sum(trial.optimum is not None for trial in trials)
    for name in trials[0].runs:
        if name != _SOLVE_ALONE:
            found = [finding for trial in trials if (finding := trial.runs[name].finding)]
            cleared, harmed = sum(one.cleared for one in found), sum(one.overloaded_another for one in found)
            yield kind, name, len(trials), possible, cleared, harmed, len(trials) - len(found)


def _answered(trials: list[Trial]) -> list[Trial]:
    """A peer's time to give up says nothing of its time to solve."""
    return [trial for trial in trials if trial.optimum and all(run.finding for run in trial.runs.values())]


def _times_ms(trials: list[Trial]) -> dict[str, list[float]]:
    times = defaultdict(list)
    for trial in trials:
        for name, run in trial.runs.items():
            times[name].append(run.ms)
    return times


def _time_rows(kind: str, trials: list[Trial]) -> Iterator[tuple[object, ...]]:
    times = _times_ms(trials)
    for name, ms in times.items():
        ratios = (average(ms) / average(times["optimal"]) for average in (median, fmean))
        yield kind, name, len(ms), median(ms), fmean(ms), max(ms), *ratios


def _show_verdicts(trials: list[Trial]) -> None:
    times = _times_ms(_answered(trials))
    for name, goal in _GOALS.items():
        if name in times:
            ratio = median(times[name]) / median(times["optimal"])
            verdict = "met" if ratio >= goal else "MISSED"
            print(f"At the median, optimal is {ratio:.0f} times as fast as {name}. The goal of {goal} is {verdict}.")
    for method in ("optimal", "auto"):
        found = ((trial.runs[method].finding, trial.optimum) for trial in trials)
        if over := [finding.cost_per_hour / optimum - 1 for finding, optimum in found if finding.cleared]:
            print(f"Cost of {method} over the fractional optimum: median {median(over):.2%}, worst {max(over):.2%}.")
    if partial_ms := [trial.runs["optimal"].ms for trial in trials if trial.optimum is None]:
        print(
            f"Where nothing clears every overload ({len(partial_ms)} of {len(trials)}), optimal gives a partial plan: "
            f"median {median(partial_ms):.1f} ms, worst {max(partial_ms):.1f} ms."
        )
    print(flush=True)
