"""Share relief between tags and balancing authorities: priority by priority, and by impact within one."""

from collections.abc import Mapping
from decimal import Decimal
from math import ceil
from typing import NamedTuple

from tieline_congestion.credit import ZERO

FIRM_LEVEL = 7
ByLevel = dict[int, Decimal]
"""MW of impact at each priority's number, from 1 to 7."""


class Share(NamedTuple):
    mw: int
    with_firm: bool


def less(impacts: Mapping[int, Decimal], taken_mw: Decimal) -> ByLevel:
    """What is left once `taken_mw` has gone, lowest priority first."""
    left = {}
    for level in sorted(impacts):
        taken = min(impacts[level], max(taken_mw, ZERO))
        left[level], taken_mw = impacts[level] - taken, taken_mw - taken
    return left


def non_firm_mw(impacts: Mapping[int, Decimal]) -> Decimal:
    return sum((mw for level, mw in impacts.items() if level < FIRM_LEVEL), ZERO)


def share(relief_mw: Decimal, tags: ByLevel, authorities: Mapping[str, ByLevel], firm: bool) -> dict[str, Share]:
    """Each authority's part, rounded up to whole MW. The rest is the tags'."""
    owed = dict.fromkeys(authorities, ZERO)
    gives_firm = set()
    for level in range(1, FIRM_LEVEL + firm):
        total = tags.get(level, ZERO) + sum(impacts.get(level, ZERO) for impacts in authorities.values())
        if (taken := min(relief_mw, total)) <= 0:
            continue
        relief_mw -= taken
        for name, impacts in authorities.items():
            if impacts.get(level):
                owed[name] += impacts[level] * taken / total
                if level == FIRM_LEVEL:
                    gives_firm.add(name)
    return {name: Share(ceil(mw), name in gives_firm) for name, mw in owed.items() if mw > 0}
