"""The least-cost whole-MW redispatch over all flowgates together."""

from dataclasses import dataclass
from itertools import product

import highspy
import numpy as np
from numpy.typing import NDArray

from tieline_dispatch.planner.grid import UNIT, Ints, flow_changes

Floats = NDArray[np.float64]

MOVEMENT_COST = 0.01
"""$/MWh added to each MW moved, so that no pair is free."""
_PRICE_ORDER = 0.001  # keeps DECs that are held at the same price in the order of their own
_OVERLOAD_COST = 10_000  # times the dearest pair: relief is bought down to a factor of 0.0001
_GOOD_ENOUGH = 0.019
_MOST_NODES = 500  # a count, not a time, so that the same input always gives the same plan
_MOST_ROUNDED = 12
_MOST_SEARCHED = 60
_TINY = 1e-7


@dataclass(frozen=True)
class Redispatch:
    """One column for each resource and way, and one row for each flowgate and direction."""

    loading: Ints
    """What a MW of each column adds to each row's flow."""
    room: list[int]
    """Each row's room; negative when it needs relief. No row may end worse than both 0 and this."""
    signs: Ints
    """1 for an INC column and -1 for a DEC."""
    capability_mw: Ints
    prices: Floats


def selection_costs(signs: Ints, prices: Floats) -> Floats:
    """The cost of a MW in each column, from the cheapest INC's price. No pair can show a profit."""
    over_cheapest = prices - prices[signs > 0].min()
    profit = np.where(signs < 0, np.maximum(over_cheapest, 0), 0)
    order = np.where(signs < 0, _PRICE_ORDER * (1 - profit / max(profit.max(), _TINY)), 0)
    costs: Floats = np.maximum(signs * over_cheapest, 0) + order + MOVEMENT_COST / 2
    return costs


def least_cost(problem: Redispatch) -> Ints:
    """Whole MW for each column: an LP, its best rounding, and a MILP only if that is not provably close."""
    if not ((problem.signs > 0).any() and (problem.signs < 0).any()):
        return np.zeros_like(problem.signs)
    search = _Search(problem)
    relaxed = search.relax()
    if relaxed is not None:
        search.round(relaxed)
        if not search.is_close():
            search.branch(relaxed)
    return search.best


class _Search:
    """Keeps the best whole-MW answer so far, which starts as no redispatch. Each is checked exactly."""

    def __init__(self, problem: Redispatch) -> None:
        self._problem = problem
        self._loading = problem.loading / UNIT
        self._room = np.array([room / UNIT for room in problem.room])
        self._costs = selection_costs(problem.signs, problem.prices)
        self._penalty = _OVERLOAD_COST * 2 * float(self._costs.max())
        self.best = np.zeros_like(problem.signs)
        self._best_overload = self._overload(self.best) or 0.0
        self._bound = self._least_overload = 0.0
        self._reduced_costs = self._costs

    def relax(self) -> Floats | None:
        """Solve in fractions of a MW, bringing in a flowgate's row only once it is broken."""
        columns = np.arange(len(self._costs))
        solver = self._solver(columns)
        solver.setOptionValue("presolve", "off")
        rows = np.flatnonzero(self._room < 0)
        included = np.zeros(len(self._room), dtype=bool)
        while len(rows):
            self._add_rows(solver, rows, columns, self._room, may_stay_over=True)
            included[rows] = True
            solver.run()
            if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return None
            solution = solver.getSolution()
            mw = np.array(solution.col_value)[columns]
            over = self._loading @ mw - self._room
            rows = np.flatnonzero((over > _TINY) & ~included)
        self._least_overload = float(np.maximum(over, 0).sum())
        self._bound = float(self._costs @ mw)
        self._reduced_costs = np.abs(np.array(solution.col_dual)[columns])
        return mw

    def round(self, relaxed: Floats) -> None:
        """Try every balanced choice of floor or ceiling. An LP leaves about one fraction for each binding row."""
        floor = np.floor(relaxed + _TINY).astype(np.int64)
        parts = np.flatnonzero(relaxed - floor > _TINY)
        if len(parts) > _MOST_ROUNDED:
            return
        signs = self._problem.signs
        ups = np.array(list(product((0, 1), repeat=len(parts))), dtype=np.int64)
        ups = ups[ups @ signs[parts] == -(floor @ signs)]
        over = np.maximum(ups @ self._loading[:, parts].T + self._loading @ floor - self._room, 0)
        allowed = (over <= np.maximum(-self._room, 0) + _TINY).all(axis=1)
        ups, over = ups[allowed], over[allowed].sum(axis=1)
        for choice in np.lexsort((ups @ self._costs[parts], np.round(over, 9)))[:3]:
            mw = floor.copy()
            mw[parts] += ups[choice]
            self._consider(mw)

    def is_close(self) -> bool:
        if self._least_overload > _TINY:
            return self._best_overload <= self._least_overload * (1 + _GOOD_ENOUGH)
        return self._best_overload == 0 and float(self._costs @ self.best) <= self._bound * (1 + _GOOD_ENOUGH)

    def branch(self, relaxed: Floats) -> None:
        """A MILP over the columns that the LP found nearly worth moving; the others stay at the LP's bound."""
        free = np.argsort(self._reduced_costs, kind="stable")[:_MOST_SEARCHED]
        if self._best_overload == 0:
            free = free[self._reduced_costs[free] <= self._costs @ self.best - self._bound]
        searched = np.abs(relaxed - np.rint(relaxed)) > _TINY
        searched[free] = True
        free = np.flatnonzero(searched)
        fixed = np.rint(relaxed).astype(np.int64)
        fixed[free] = 0
        if self._least_overload <= _TINY:
            self._solve_whole(free, fixed, may_stay_over=False)
        if self._best_overload > 0:
            self._solve_whole(free, fixed, may_stay_over=True)

    def _solve_whole(self, free: Ints, fixed: Ints, *, may_stay_over: bool) -> None:
        solver = self._solver(free, balance_mw=-int(fixed @ self._problem.signs))
        solver.changeObjectiveOffset(float(self._costs @ fixed))
        solver.changeColsIntegrality(len(free), np.arange(len(free), dtype=np.int32), np.ones(len(free), np.uint8))
        room = self._room - self._loading @ fixed
        breakable = np.maximum(self._loading[:, free], 0) @ self._problem.capability_mw[free] > room
        self._add_rows(solver, np.flatnonzero(breakable), free, room, may_stay_over=may_stay_over)
        solver.setOptionValue("mip_rel_gap", _GOOD_ENOUGH)
        solver.setOptionValue("mip_max_nodes", _MOST_NODES)
        solver.setOptionValue("mip_feasibility_tolerance", 1e-9)
        for slow in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
            solver.setOptionValue(f"mip_heuristic_run_{slow}", False)
        solver.run()
        if (solution := solver.getSolution()).value_valid:
            mw = fixed.copy()
            mw[free] = np.rint(solution.col_value[: len(free)])
            self._consider(mw)

    def _solver(self, columns: Ints, balance_mw: int = 0) -> highspy.Highs:
        solver, count = highspy.Highs(), len(columns)  # type: ignore[no-untyped-call]
        solver.setOptionValue("output_flag", False)
        places = np.arange(count, dtype=np.int32)
        solver.addVars(count, np.zeros(count), self._problem.capability_mw[columns].astype(float))
        solver.changeColsCost(count, places, self._costs[columns])
        solver.addRow(balance_mw, balance_mw, count, places, self._problem.signs[columns].astype(float))
        return solver

    def _add_rows(self, solver: highspy.Highs, rows: Ints, columns: Ints, room: Floats, *, may_stay_over: bool) -> None:
        first, count, width = solver.getNumRow(), len(rows), len(columns)
        starts = np.arange(count, dtype=np.int32) * width
        places = np.tile(np.arange(width, dtype=np.int32), count)
        values = self._loading[np.ix_(rows, columns)].ravel()
        solver.addRows(count, np.full(count, -highspy.kHighsInf), room[rows], len(values), starts, places, values)
        if may_stay_over:
            for offset in np.flatnonzero(self._room[rows] < 0):
                row = np.array([first + offset], dtype=np.int32)
                solver.addCol(self._penalty, 0, -self._room[rows[offset]], 1, row, np.array([-1.0]))

    def _overload(self, mw: Ints) -> float | None:
        """The MW left over all limits, or None if the answer is not allowed."""
        problem = self._problem
        if mw @ problem.signs or (mw < 0).any() or (mw > problem.capability_mw).any():
            return None
        changes = flow_changes(problem.loading, np.arange(len(mw)), mw)
        if any(change > max(room, 0) for change, room in zip(changes, problem.room, strict=True)):
            return None
        return sum(max(change - room, 0) for change, room in zip(changes, problem.room, strict=True)) / UNIT

    def _consider(self, mw: Ints) -> None:
        overload = self._overload(mw)
        if overload is not None and (overload, self._costs @ mw) < (self._best_overload, self._costs @ self.best):
            self.best, self._best_overload = mw, overload
