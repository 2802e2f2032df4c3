"""The evaluation of a long-term request or forecast: the impact matrix, de minimis, rounding and the grant."""

from collections.abc import Sequence
from typing import NamedTuple

from tieline.messages.request_model import (
    Decision,
    NetworkLoad,
    PathTest,
    RequestStatus,
    RequestType,
    ServiceTerms,
    Study,
)
from tieline.terms import Priority
from tieline_reservations.network import Network, Points
from tieline_reservations.rules import Describe, Outcome, Rates, Thresholds, described, failed_on, finding_of
from tieline_reservations.units import MICROWATTS_PER_WATT, ONE

_ROUNDED_UP_FROM = ONE // 1000
_DEEMED_ZERO_UP_TO = ONE // 2
_DE_MINIMIS_TESTS = (PathTest.DE_MINIMIS, PathTest.DE_MINIMIS_RATIO, PathTest.NETWORK_ALLOWANCE, PathTest.DEEMED_ZERO)


class Transfers(NamedTuple):
    """Each path's factor for the new use (A) and for the use that it replaces (B)."""

    new: Sequence[int]
    existing: Sequence[int]


class Impact(NamedTuple):
    factor: int
    gross: int
    credit: int
    net: int
    """What is left after the credit and rounding, whether or not a test then excuses it."""
    test: PathTest


class Inheritance(NamedTuple):
    """For each path, the ATC that a forecast or a defender holds for the MW that it gives up."""

    held: Sequence[int]
    is_from_defender: bool


def matrix_row(terms: ServiceTerms) -> str:
    if terms.defender:
        return "h"
    if terms.type is RequestType.REDIRECT:
        return "d"
    if terms.priority is not Priority.NETWORK_FIRM:
        return "a"
    if terms.network_load is NetworkLoad.NEW:
        return "c" if terms.wind else "b"
    if terms.wind or terms.forecast:
        return "g"
    return "f" if terms.existing_sink else "e"


def _transfers(network: Network, terms: ServiceTerms, row: str, parent: Points | None, system_source: str) -> Transfers:
    def factors(source: str, sink: str, wind: bool = False) -> list[int]:
        own = network.factors(source, sink)
        # When the wind drops, the system's own generation serves the load, so the worse of the two counts.
        return list(map(max, own, network.factors(system_source, sink))) if wind else own

    (source, sink), displaced = terms.evaluated_points, terms.displaced or system_source
    if defender := terms.defender:
        return Transfers(factors(source, sink, terms.wind), factors(defender.source, defender.sink, defender.wind))
    if row == "d" and parent:
        return Transfers(factors(source, sink), factors(*parent))
    if row == "e":
        return Transfers(factors(source, displaced), network.nothing)
    if row == "f" and terms.existing_sink:
        return Transfers(factors(terms.existing_sink, sink), network.nothing)
    if row == "g":
        return Transfers(factors(source, sink), factors(displaced, sink))
    return Transfers(factors(source, sink, terms.wind), network.nothing)


class LongTerm:
    """One request's impacts. `study` is None until the provider has given its findings."""

    def __init__(
        self,
        network: Network,
        limits: Thresholds,
        terms: ServiceTerms,
        parent: Points | None,
        system_source: str,
        study: Study | None,
        *,
        has_allowance: bool,
        inheritance: Inheritance | None = None,
    ) -> None:
        self._network, self._limits, self._terms, self._study = network, limits, terms, study
        self._has_allowance = has_allowance and terms.priority is Priority.NETWORK_FIRM
        self._mw = terms.mw - terms.behind_meter_mw
        self._existing_mw = (terms.defender and terms.defender.mw) or self._mw
        inherited, is_challenger = inheritance or (network.nothing, False)
        # On a one-to-one path a challenger's impact is its whole MW, whatever the defender holds there.
        self._inherited = [
            0 if is_challenger and path.one_to_one else held
            for held, path in zip(inherited, network.paths, strict=True)
        ]
        self._row = "h" if is_challenger else matrix_row(terms)
        transfers = _transfers(network, terms, self._row, parent, system_source)
        crossing = transfers.new if self._row == "f" else network.factors(*terms.evaluated_points)
        encumbered = network.loading(*parent) if parent and terms.is_firm_redirect else network.nothing
        self._impacts = [
            self._one_to_one(crossing[index], encumbered[index], self._inherited[index])
            if path.one_to_one
            else self._flow_based(transfers.new[index], transfers.existing[index], self._inherited[index])
            for index, path in enumerate(network.paths)
        ]

    def pending_rates(self) -> Rates:
        return Rates([self._counted(impact) // self._terms.mw for impact in self._impacts], ())

    def confirmed_rates(self) -> Rates:
        """A confirmed request also takes over what its parent, its forecast or its defender held for it."""
        mw, is_redirect = self._terms.mw, self._terms.is_firm_redirect
        held, excused = [], []
        for impact, inherited in zip(self._impacts, self._inherited, strict=True):
            given_up = impact.credit if is_redirect else inherited
            taken_over = max(min(impact.gross - (impact.credit - given_up), given_up), 0)
            held.append((self._counted(impact) + taken_over) // mw)
            excused.append(impact.net // mw if impact.test in _DE_MINIMIS_TESTS else 0)
        return Rates(held, excused)

    def held_for(self, mw: int) -> list[int]:
        """The ATC that so many of its MW hold, if it has taken over none."""
        return [self._counted(impact) * mw // self._terms.mw for impact in self._impacts]

    def decide(
        self, atc_w: Sequence[int | None], describe: Describe | None = None, *, outlasts_horizon: bool
    ) -> Decision:
        """`atc_w` is each path's ATC in the tightest hour that counts, or None if no hour does."""
        paths, study, rates = self._network.paths, self._study, self.pending_rates().held
        upgrades = study.needs_upgrades if study and outlasts_horizon else ()
        findings = {}
        for index in self._paths_shown():
            path, impact = paths[index], self._impacts[index]
            atc = atc_w[index] if path.has_atc else None
            needed, test = self._counted(impact), impact.test
            passed = not needed or atc is None or needed <= atc * MICROWATTS_PER_WATT
            if needed and passed and not path.one_to_one and (atc is None or path.flowgate_id in upgrades):
                test, passed = PathTest.POWER_FLOW, study is not None and path.flowgate_id not in upgrades
            outcome = Outcome(index, impact.factor, impact.gross, impact.credit, needed, test, passed)
            findings[index] = finding_of(outcome, path, atc, rates[index] * self._terms.mw)
        short, weak = failed_on(findings, PathTest.ATC), failed_on(findings, PathTest.POWER_FLOW)
        obstacles = [
            *([f"Insufficient ATC on {short}"] if short else ()),
            *([f"Upgrades are needed on {weak}"] if weak and study else ()),
            *(["A reliability or local-area issue was found"] if study and study.local_issue else ()),
            *(["Awaiting the power-flow and local-area studies"] if study is None else ()),
        ]
        return Decision(
            status=RequestStatus.STUDY if obstacles else RequestStatus.ACCEPTED,
            granted_mw=0 if obstacles else self._terms.mw,
            seller_comments="; ".join(obstacles) or "Granted in full",
            matrix_row=self._row,
            paths=described(findings, describe),
        )

    def _paths_shown(self) -> list[int]:
        """Wind can load a flowgate both ways. A flowgate that is not loaded is shown forward."""
        shown: list[int] = []
        for forward in range(0, len(self._impacts), 2):
            both = (forward, forward + 1)
            loaded = [path for path in both if self._impacts[path].gross > 0 and self._network.paths[path].has_atc]
            shown += loaded or [forward]
        return shown

    @staticmethod
    def _counted(impact: Impact) -> int:
        return impact.net if impact.test is PathTest.ATC else 0

    def _one_to_one(self, factor: int, encumbered: int, inherited: int) -> Impact:
        gross, credit = factor * self._mw, encumbered * self._mw + inherited
        if gross <= 0:
            return Impact(factor, gross, credit, 0, PathTest.COUNTERFLOW if gross else PathTest.NO_IMPACT)
        net = max(gross - credit, 0)
        return Impact(factor, gross, credit, net, PathTest.ATC if net else PathTest.CREDITED)

    def _flow_based(self, factor: int, existing_factor: int, inherited: int) -> Impact:
        limits, gross = self._limits, factor * self._mw
        is_credited = existing_factor > 0 and not limits.is_de_minimis(existing_factor, self._existing_mw)
        credit = inherited + (existing_factor * self._existing_mw if is_credited else 0)
        net = gross - credit
        if gross <= 0:
            return Impact(factor, gross, credit, 0, PathTest.COUNTERFLOW if gross else PathTest.NO_IMPACT)
        if net <= 0:
            return Impact(factor, gross, credit, 0, PathTest.CREDITED)
        if net <= limits.impact and factor <= limits.factor:
            test = PathTest.DE_MINIMIS
        elif net <= limits.impact and credit * ONE >= limits.ratio * gross:
            test = PathTest.DE_MINIMIS_RATIO
        elif net <= limits.impact and self._has_allowance:
            test = PathTest.NETWORK_ALLOWANCE
        elif net <= _DEEMED_ZERO_UP_TO and self._study and self._study.whole_facility:
            test = PathTest.DEEMED_ZERO
        else:
            test, net = PathTest.ATC, ONE if _ROUNDED_UP_FROM <= net < ONE else net
        return Impact(factor, gross, credit, net, test)
