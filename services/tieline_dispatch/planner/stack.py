"""A flowgate's stack of INC and DEC pairs, cheapest relief first, walked without being built.

At a trial cost of relief, price plus cost times shift factor values each resource alone, and a pair is cheaper than
the trial exactly when its INC is valued under its DEC. So a stretch of the stack can be found from two short lists.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tieline_dispatch.planner.grid import UNIT, Ints

_NEAR = 1e-9
_MOST_IN_STRETCH = 6400
_MOST_NARROWINGS = 8


class Side(NamedTuple):
    """The resources that can move one way. A place is a resource's position in order of id."""

    places: Ints
    factors: Ints
    prices: Ints

    def only(self, kept: NDArray[Any]) -> "Side":
        return Side(self.places[kept], self.factors[kept], self.prices[kept])

    def rows(self) -> list["_Row"]:
        return list(map(_Row, self.places.tolist(), self.factors.tolist(), self.prices.tolist()))


class _Row(NamedTuple):
    place: int
    factor: int
    price: int


Ranked = tuple[int, int, int]
"""A pair's INC and DEC by place, and the relief that each MW gives."""


def ranked_pairs(incs: Side, decs: Side, threshold: int = 1, most_cost: float = np.inf) -> Iterator[Ranked]:
    """The pairs in the stack's order: cost of relief, then the larger factor, then ids."""
    inc, dec = np.nonzero(decs.factors - incs.factors[:, None] >= threshold)
    relief = decs.factors[dec] - incs.factors[inc]
    # One division of whole numbers is rounded correctly, so equal costs always tie.
    cost = (incs.prices[inc] - decs.prices[dec]) / relief
    kept = cost <= most_cost
    inc, dec, relief = incs.places[inc[kept]], decs.places[dec[kept]], relief[kept]
    order = np.lexsort((dec, inc, -relief, cost[kept]))
    return zip(inc[order].tolist(), dec[order].tolist(), relief[order].tolist(), strict=True)


def pair_count(incs: Side, decs: Side) -> int:
    return int(np.searchsorted(np.sort(incs.factors), decs.factors).sum())


def walk(incs: Side, decs: Side, threshold: int, inc_left: list[int], dec_left: list[int]) -> Iterator[Ranked]:
    """The best pair among the resources with MW left, again and again. The caller uses up one of them each time."""
    decs = decs.only(np.argsort(-decs.factors, kind="stable"))
    incs = incs.only(np.argsort(-incs.factors, kind="stable"))
    width = 0.0
    while True:
        incs, decs = incs.only(np.array(inc_left)[incs.places] > 0), decs.only(np.array(dec_left)[decs.places] > 0)
        market = _Market(incs, decs, threshold)
        if market.is_empty:
            return
        cost = market.least_cost()
        width = 2 * width or abs(cost) / 8 + 1 / UNIT
        for _ in range(_MOST_NARROWINGS):
            near_incs, near_decs = market.within(cost + width)
            if len(near_incs.places) * len(near_decs.places) <= _MOST_IN_STRETCH:
                stretch = ranked_pairs(near_incs, near_decs, threshold, cost + width)
                yield from (pair for pair in stretch if inc_left[pair[0]] and dec_left[pair[1]])
                break
            width /= 3
        else:
            width = 0.0
            yield _best_of_many(*market.within(cost), threshold, thinned=cost >= 0)


def top_pairs(incs: Side, decs: Side, count: int) -> list[Ranked]:
    """The head of the stack. Each of its pairs shares a resource with one of the first pairs that share none."""
    size = 1 + int(max(incs.places.max(initial=0), decs.places.max(initial=0)))
    inc_left, dec_left = [1] * size, [1] * size
    apart = []
    for _, (inc, dec, relief) in zip(range(count), walk(incs, decs, 1, inc_left, dec_left), strict=False):
        inc_left[inc] = dec_left[dec] = 0
        apart.append((incs.prices[incs.places == inc][0] - decs.prices[decs.places == dec][0]) / relief)
    most_cost = apart[-1] if len(apart) == count else np.inf
    used_incs, used_decs = np.array(inc_left)[incs.places] == 0, np.array(dec_left)[decs.places] == 0
    found = [
        pair
        for sides in ((incs.only(used_incs), decs), (incs, decs.only(used_decs)))
        for _, pair in zip(range(count), ranked_pairs(*sides, most_cost=most_cost), strict=False)
    ]
    incs = incs.only(np.isin(incs.places, [pair[0] for pair in found]))
    return list(ranked_pairs(incs, decs.only(np.isin(decs.places, [pair[1] for pair in found]))))[:count]


class _Market:
    """Both sides in falling order of factor, so that each INC can pair with a leading run of the DECs."""

    def __init__(self, incs: Side, decs: Side, threshold: int) -> None:
        run = np.searchsorted(-decs.factors, -(incs.factors + threshold), side="right")
        self._incs, self._decs, self._last_partner = incs.only(run > 0), decs, run[run > 0] - 1
        self.is_empty = not len(self._last_partner)
        self._dearest = max(np.abs(incs.prices).max(initial=1), np.abs(decs.prices).max(initial=1))

    def least_cost(self) -> float:
        """The widest gap at one trial gives the next, lower, trial (Dinkelbach's method)."""
        incs, decs, inc, dec = self._incs, self._decs, -1, 0
        while True:
            cost = float((incs.prices[inc] - decs.prices[dec]) / (decs.factors[dec] - incs.factors[inc]))
            _, dec_values, gaps = self._values(cost)
            inc = int(gaps.argmin())
            if gaps[inc] >= -self._blur(cost):
                return cost
            dec = int(dec_values[: self._last_partner[inc] + 1].argmax())

    def within(self, cost: float) -> tuple[Side, Side]:
        """Every resource in a pair that costs no more than this, and any that is too close to tell."""
        inc_values, dec_values, gaps = self._values(cost)
        near = gaps <= self._blur(cost)
        lowest = np.full(len(dec_values), np.inf)
        np.minimum.at(lowest, self._last_partner[near], inc_values[near])
        lowest = np.minimum.accumulate(lowest[::-1])[::-1]
        return self._incs.only(near), self._decs.only(dec_values >= lowest - self._blur(cost))

    def _values(self, cost: float) -> tuple[NDArray[np.float64], ...]:
        inc_values, dec_values = (side.prices + cost * side.factors for side in (self._incs, self._decs))
        return inc_values, dec_values, inc_values - np.maximum.accumulate(dec_values)[self._last_partner]

    def _blur(self, cost: float) -> float:
        return _NEAR * (float(self._dearest) + abs(cost) * UNIT)


def _best_of_many(incs: Side, decs: Side, threshold: int, *, thinned: bool) -> Ranked:
    """The same method in whole numbers, for when thousands of pairs tie, as when all are at the market price."""
    if thinned:
        incs, decs = _widest_at_each_price(incs, 1), _widest_at_each_price(decs, -1)
    inc_rows, dec_rows = (sorted(side.rows(), key=lambda row: (-row.factor, row.place)) for side in (incs, decs))
    best = _rank(inc_rows[-1], dec_rows[0])
    while True:
        trial, reached, partner, partner_value = best, 0, dec_rows[0], None
        spread, relief = trial[0].as_integer_ratio()
        for inc in inc_rows:
            while reached < len(dec_rows) and dec_rows[reached].factor - inc.factor >= threshold:
                value = dec_rows[reached].price * relief + spread * dec_rows[reached].factor
                if partner_value is None or value > partner_value:
                    partner, partner_value = dec_rows[reached], value
                reached += 1
            if reached:
                best = min(best, _rank(inc, partner))
        if best == trial:
            return best[2], best[3], -best[1]


def _widest_at_each_price(side: Side, sign: int) -> Side:
    """Unless relief is at a profit, the resource that wins at each price is the one that relieves the most."""
    side = side.only(np.lexsort((side.places, sign * side.factors)))
    return side.only(np.unique(side.prices, return_index=True)[1])


def _rank(inc: _Row, dec: _Row) -> tuple[Fraction, int, int, int]:
    return Fraction(inc.price - dec.price, dec.factor - inc.factor), inc.factor - dec.factor, inc.place, dec.place
