"""Credit for redispatch: relief given by firm generation counts against the non-firm obligation."""

from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from tieline.messages.obligations import PriorityFlow
from tieline.terms import FlowDirection

ZERO = Decimal(0)


class Buckets(NamedTuple):
    """A balancing authority's flows. Forward is the congested direction."""

    firm_forward_mw: Decimal
    firm_reverse_mw: Decimal
    non_firm_forward_mw: Decimal
    non_firm_reverse_mw: Decimal


class Adjusted(NamedTuple):
    credit_mw: Decimal
    non_firm_mw: Decimal
    firm_mw: Decimal

    def counted_mw(self, with_firm: bool) -> Decimal:
        return self.non_firm_mw + self.firm_mw if with_firm else self.non_firm_mw


def loading_mw(flow: PriorityFlow, direction: FlowDirection) -> Decimal:
    return flow.forward_mw if direction is FlowDirection.FORWARD else flow.reverse_mw


def buckets_of(flows: Iterable[PriorityFlow], direction: FlowDirection) -> Buckets:
    totals = [ZERO] * len(Buckets._fields)
    for flow in flows:
        first, loading = 0 if flow.priority.is_firm else 2, loading_mw(flow, direction)
        totals[first] += loading
        totals[first + 1] += flow.forward_mw + flow.reverse_mw - loading
    return Buckets(*totals)


def adjust(frozen: Buckets, present: Buckets) -> Adjusted:
    """The credit moves relief between the buckets, and never changes their sum."""
    firm_reverse_rise = max(present.firm_reverse_mw - frozen.firm_reverse_mw, ZERO)
    credit = max(frozen.firm_forward_mw - present.firm_forward_mw, ZERO) + firm_reverse_rise
    non_firm = present.non_firm_forward_mw - max(present.non_firm_reverse_mw - frozen.non_firm_reverse_mw, ZERO)
    applied = min(credit, max(non_firm, ZERO))
    return Adjusted(credit, non_firm - applied, present.firm_forward_mw - firm_reverse_rise + applied)
