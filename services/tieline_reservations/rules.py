"""What short-term and long-term evaluation share."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

from tieline.messages.request_model import PathFinding, PathTest, Shortfall
from tieline.site.reservations import DeMinimis
from tieline_reservations.network import Path
from tieline_reservations.units import ONE, WATTS_PER_MW, scaled, watts_held

_MOST_PATHS_NAMED = 8

Describe = Callable[[dict[int, Shortfall]], dict[int, Shortfall]]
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


def finding_of(outcome: Outcome, path: Path, atc_w: int | None, held: int) -> PathFinding:
    _, factor, impact, credit, needed, test, passed = outcome
    needed_w = watts_held(needed)
    is_short = not passed and test is PathTest.ATC
    return PathFinding(
        path.flowgate_id,
        path.direction,
        factor=factor / ONE,
        impact_mw=impact / ONE,
        credit_mw=credit / ONE,
        needed_mw=needed_w / WATTS_PER_MW,
        test=test,
        passed=passed,
        atc_mw=None if atc_w is None else atc_w / WATTS_PER_MW,
        atc_left_mw=None if atc_w is None else (atc_w - watts_held(held)) / WATTS_PER_MW,
        shortfall=Shortfall(mw=(needed_w - (atc_w or 0)) / WATTS_PER_MW) if is_short else None,
    )


def described(findings: Mapping[int, PathFinding], describe: Describe | None) -> tuple[PathFinding, ...]:
    shortfalls = {path: found.shortfall for path, found in findings.items() if found.shortfall}
    if describe and shortfalls:
        for path, shortfall in describe(shortfalls).items():
            findings[path].shortfall = shortfall
    return tuple(findings.values())


def failed_on(findings: Mapping[int, PathFinding], test: PathTest) -> str:
    """The paths that failed a test, as a seller's comment names them."""
    names = [
        found.flowgate_id + (" (reverse)" if found.direction.sign < 0 else "")
        for found in findings.values()
        if found.test is test and not found.passed
    ]
    more = f" and {len(names) - _MOST_PATHS_NAMED} more" if len(names) > _MOST_PATHS_NAMED else ""
    return ", ".join(names[:_MOST_PATHS_NAMED]) + more
