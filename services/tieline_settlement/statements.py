"""A month's records, gathered into statements and the cost report."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal

from tieline.messages.settlement import (
    Charge,
    ChargeKind,
    CostReportIssued,
    FlowgateCost,
    RecordPosted,
    RecordStatus,
    RedispatchDetail,
    StatementLine,
)
from tieline.money import figure, to_cents
from tieline.terms import Direction

_KIND_ORDER = {kind: rank for rank, kind in enumerate(ChargeKind)}
_SHOWN = tuple(name for name in StatementLine.model_fields if name in Charge.model_fields)


def total_of(amounts: Iterable[Decimal]) -> Decimal:
    return to_cents(sum(amounts, Decimal(0)))


def line_of(charge: Charge, record_id: str, reverses: str | None = None) -> StatementLine:
    return StatementLine(record_id=record_id, reverses=reverses, **{name: getattr(charge, name) for name in _SHOWN})


def statement_lines(records: Iterable[RecordPosted], month: str) -> tuple[StatementLine, ...]:
    """The month's own charges first, then what earlier months left."""

    def place(record: RecordPosted) -> tuple[bool, str, int, str, str, int]:
        began = record.redispatch.start.isoformat() if record.redispatch else ""
        earlier = record.service_month != month
        return earlier, record.service_month, _KIND_ORDER[record.kind], began, record.charge_id, record.revision

    return tuple(line_of(record, record.record_id, record.reverses) for record in sorted(records, key=place))


def cost_report_of(records: Iterable[RecordPosted], month: str, provider_name: str) -> CostReportIssued:
    by_flowgate: dict[str, list[tuple[RecordPosted, RedispatchDetail]]] = defaultdict(list)
    for record in records:
        if record.redispatch:
            by_flowgate[record.redispatch.flowgate_id].append((record, record.redispatch))
    rows = tuple(_flowgate_cost(flowgate_id, by_flowgate[flowgate_id], month) for flowgate_id in sorted(by_flowgate))
    net_cost = total_of(row.net_cost for row in rows)
    return CostReportIssued(provider_name=provider_name, month=month, flowgates=rows, net_cost=net_cost)


def _flowgate_cost(
    flowgate_id: str, records: Sequence[tuple[RecordPosted, RedispatchDetail]], month: str
) -> FlowgateCost:
    own = [(record, detail) for record, detail in records if record.service_month == month]
    inc, dec = ([record for record, detail in own if detail.direction is way] for way in (Direction.INC, Direction.DEC))
    return FlowgateCost(
        flowgate_id=flowgate_id,
        events=len({detail.event_id for _, detail in own}),
        inc_mwh=figure(sum((record.quantity for record in inc), Decimal(0))),
        dec_mwh=figure(sum((record.quantity for record in dec), Decimal(0))),
        inc_cost=_cost(inc),
        dec_cost=_cost(dec),
        earlier_months_cost=_cost(record for record, _ in records if record.service_month != month),
        net_cost=_cost(record for record, _ in records),
        provisional_cost=_cost(record for record, _ in records if is_estimate(record)),
    )


def is_estimate(record: RecordPosted) -> bool:
    return record.status is RecordStatus.PROVISIONAL and record.reverses is None


def _cost(records: Iterable[RecordPosted]) -> Decimal:
    return total_of(-record.amount_due for record in records)
