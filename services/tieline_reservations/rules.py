"""What short-term and long-term evaluation share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from tieline.messages.request_model import PathTest
from tieline.site.reservations import DeMinimis
from tieline_reservations.network import Path
from tieline_reservations.units import ONE, WATTS_PER_MW, scaled, watts_held

_MOST_PATHS_NAMED = 8

Finding = dict[str, Any]
"""The fields of a PathFinding, which is validated once, when the decision is made."""
Describe = Callable[[dict[int, Finding]], None]
"""Adds detail to shortfalls, which it is given by path."""


class Thresholds(NamedTuple):
    impact: int
    factor: int
    ratio: int

    @classmethod
    def of(cls, settings: DeMinimis) -> Self:
        return cls(scaled(settings.mw), scaled(settings.factor), scaled(settings.ratio))

    def is_de_minimis(self, factor: int, mw: int) -> bool:
        return factor <= self.factor and factor * mw <= self.impact


class Rates(NamedTuple):
    """For each path, the impact of each MW of service."""

    held: Sequence[int]
    de_minimis: Sequence[int]


class Outcome(NamedTuple):
    """How one path judged a request. Impacts are at the MW requested."""

    path: int
    factor: int
    impact: int
    credit: int
    needed: int
    test: PathTest
    passed: bool


def finding_of(outcome: Outcome, path: Path, atc_w: int | None, held: int) -> Finding:
    needed_w = watts_held(outcome.needed)
    is_short = atc_w is not None and outcome.test is PathTest.ATC and not outcome.passed
    return {
        "flowgate_id": path.flowgate_id,
        "direction": path.direction,
        "factor": outcome.factor / ONE,
        "impact_mw": outcome.impact / ONE,
        "credit_mw": outcome.credit / ONE,
        "needed_mw": needed_w / WATTS_PER_MW,
        "test": outcome.test,
        "passed": outcome.passed,
        "atc_mw": None if atc_w is None else atc_w / WATTS_PER_MW,
        "atc_left_mw": None if atc_w is None else (atc_w - watts_held(held)) / WATTS_PER_MW,
        "shortfall": {"mw": (needed_w - (atc_w or 0)) / WATTS_PER_MW} if is_short else None,
    }


def shortfalls_in(findings: Mapping[int, Finding]) -> dict[int, Finding]:
    return {path: found["shortfall"] for path, found in findings.items() if found["shortfall"]}


def failed_on(findings: Mapping[int, Finding], test: PathTest) -> str:
    """The paths that failed a test, as a seller's comment names them."""
    names = [
        found["flowgate_id"] + (" (reverse)" if found["direction"].sign < 0 else "")
        for found in findings.values()
        if found["test"] is test and not found["passed"]
    ]
    more = f" and {len(names) - _MOST_PATHS_NAMED} more" if len(names) > _MOST_PATHS_NAMED else ""
    return ", ".join(names[:_MOST_PATHS_NAMED]) + more
