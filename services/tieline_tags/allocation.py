"""Share an intertie's dynamic transfer capability among its owners and their customers, in two rounds."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Self, TypeVar

from pydantic import Field, model_validator

from tieline.messages.intertie import DtcAward
from tieline.model import Model, Mw, Name, WholeMw
from tieline.site.section import repeated
from tieline.site.tags import RequestLimits

K = TypeVar("K")


class DtcRequest(RequestLimits):
    mw: WholeMw


class Provider(Model):
    id: Name
    ownership_mw: WholeMw = Field(gt=0)
    ttc_mw: WholeMw = Field(gt=0)
    requests: tuple[DtcRequest, ...] = Field((), max_length=5000)

    @model_validator(mode="after")
    def _one_request_each(self) -> Self:
        if faults := list(repeated("requests", (request.customer for request in self.requests))):
            raise ValueError("; ".join(faults))
        return self


class DtcCase(Model):
    """One hour's requests."""

    total_dtc_mw: WholeMw
    providers: tuple[Provider, ...] = Field(min_length=1, max_length=50)

    @model_validator(mode="after")
    def _each_provider_once(self) -> Self:
        if faults := list(repeated("providers", (provider.id for provider in self.providers))):
            raise ValueError("; ".join(faults))
        return self


class ProviderShare(Model):
    provider: Name
    first_round_mw: Mw
    second_round_mw: Mw


class Allocation(Model):
    allocations_mw: dict[str, int] = Field(description="By customer, over all providers.")
    unallocated_mw: int
    shares: tuple[ProviderShare, ...]
    awards: tuple[DtcAward, ...]


def _shared(amount: Fraction, weights: Mapping[K, Fraction]) -> dict[K, Fraction]:
    total = sum(weights.values())
    return {key: amount * weight / total if total else Fraction() for key, weight in weights.items()}


def _decimal(mw: Fraction) -> Decimal:
    return Decimal(mw.numerator) / mw.denominator


def eligible_mw(request: DtcRequest, total_dtc_mw: int) -> int:
    limits = (request.certified_mw, request.granted_mw, request.other_paths_mw, request.other_limit_mw)
    return min(request.mw, total_dtc_mw, *(limit for limit in limits if limit is not None))


class _Standing:
    """One provider's customers, and what they have been given so far."""

    def __init__(self, provider: Provider, total_dtc_mw: int) -> None:
        self.provider = provider
        self.eligible = {request.customer: eligible_mw(request, total_dtc_mw) for request in provider.requests}
        self.unmet = {customer: Fraction(mw) for customer, mw in self.eligible.items() if mw}
        asked_mw = sum(self.eligible.values()) or 1
        self.weights = {
            request.customer: Fraction(self.eligible[request.customer], asked_mw)
            * Fraction(request.long_term_firm_mw, provider.ttc_mw)
            for request in provider.requests
        }
        self.shares: list[Fraction] = []
        self.rounds: list[dict[str, Fraction]] = []

    def award(self, share_mw: Fraction) -> Fraction:
        offered = _shared(share_mw, {customer: self.weights[customer] for customer in self.unmet})
        given = {customer: min(mw, self.unmet[customer]) for customer, mw in offered.items()}
        self.unmet = {customer: mw - given[customer] for customer, mw in self.unmet.items() if mw > given[customer]}
        self.shares.append(share_mw)
        self.rounds.append(given)
        return sum(given.values(), Fraction())

    def outcome(self, request: DtcRequest) -> DtcAward:
        first, second = (given.get(request.customer, Fraction()) for given in self.rounds)
        return DtcAward(
            provider=self.provider.id,
            customer=request.customer,
            requested_mw=request.mw,
            eligible_mw=self.eligible[request.customer],
            weight=float(self.weights[request.customer]),
            first_round_mw=_decimal(first),
            second_round_mw=_decimal(second),
            allocated_mw=int(first + second),
        )


def _run_round(mw: Fraction, standings: Sequence[_Standing], taking_part: Sequence[_Standing]) -> Fraction:
    """Apportion `mw` by ownership and award it; return what is left."""
    shares = _shared(mw, {standing: Fraction(standing.provider.ownership_mw) for standing in taking_part})
    return mw - sum(standing.award(shares.get(standing, Fraction())) for standing in standings)


def allocate(case: DtcCase) -> Allocation:
    """Exact until the end, when each customer's two awards together are rounded down."""
    standings = [_Standing(provider, case.total_dtc_mw) for provider in case.providers]
    remainder = _run_round(Fraction(case.total_dtc_mw), standings, standings)
    _run_round(remainder, standings, [standing for standing in standings if standing.unmet])
    awards = tuple(standing.outcome(request) for standing in standings for request in standing.provider.requests)
    by_customer: dict[str, int] = {}
    for award in awards:
        by_customer[award.customer] = by_customer.get(award.customer, 0) + award.allocated_mw
    shares = tuple(
        ProviderShare(
            provider=standing.provider.id,
            first_round_mw=_decimal(standing.shares[0]),
            second_round_mw=_decimal(standing.shares[1]),
        )
        for standing in standings
    )
    unallocated_mw = case.total_dtc_mw - sum(by_customer.values())
    return Allocation(allocations_mw=by_customer, unallocated_mw=unallocated_mw, shares=shares, awards=awards)


def split_among_tags(allocated_mw: int, requested_mw: Mapping[str, int]) -> dict[str, int]:
    """Pro rata in whole MW, the odd MW going to the largest remainders and then to the lowest ids."""
    exact = _shared(Fraction(allocated_mw), {tag_id: Fraction(mw) for tag_id, mw in requested_mw.items()})
    whole = {tag_id: int(mw) for tag_id, mw in exact.items()}
    by_remainder = sorted(exact, key=lambda tag_id: (whole[tag_id] - exact[tag_id], tag_id))
    for tag_id in by_remainder[: allocated_mw - sum(whole.values())]:
        whole[tag_id] += 1
    return whole
