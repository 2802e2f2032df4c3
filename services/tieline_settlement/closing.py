"""Closing a month."""

from collections import defaultdict

from tieline.machine.context import Context
from tieline.messages.settlement import CloseMonth, MonthClosed, MonthLeftOpen, RecordPosted, StatementIssued
from tieline_settlement.ledger import Ledger, source_id
from tieline_settlement.penalties import Penalties
from tieline_settlement.power_billing import PowerBilling
from tieline_settlement.redispatch import Redispatch
from tieline_settlement.statements import cost_report_of, is_estimate, statement_lines, total_of

_MOST_ITEMS_NAMED = 100


class Closing:
    def __init__(
        self, context: Context, ledger: Ledger, redispatch: Redispatch, penalties: Penalties, power: PowerBilling
    ) -> None:
        self._context, self._ledger = context, ledger
        self._redispatch, self._penalties, self._power = redispatch, penalties, power
        context.on(CloseMonth, self._close)

    def _close(self, command: CloseMonth) -> None:
        month, emit = command.month, self._context.emit
        if obstacle := self._obstacle(month):
            emit(MonthLeftOpen(month=month, reasons=(obstacle,)))
            return
        self._redispatch.refresh_estimates()
        self._penalties.reprice()
        held_bills = self._power.open_items(month)
        open_items = [text for _, text in held_bills] + [
            f"{record.record_id} is provisional: it waits for {' and '.join(record.waiting_for)}."
            for record in self._ledger.unbilled_in(month)
            if is_estimate(record)
        ]
        if len(open_items) > _MOST_ITEMS_NAMED:
            open_items[_MOST_ITEMS_NAMED:] = [f"And {len(open_items) - _MOST_ITEMS_NAMED} more."]
        if open_items and not command.with_open_items:
            emit(MonthLeftOpen(month=month, reasons=tuple(open_items)))
            return
        first_owed = self._power.post_through(month)
        records = self._ledger.unbilled_in(month)
        statements = self._statements(month, records, held_bills)
        for statement in statements:
            emit(statement)
        emit(cost_report_of(records, month, self._context.site.name))
        total_due = total_of(statement.total_due for statement in statements)
        emit(MonthClosed(month=month, statements=len(statements), total_due=total_due, open_items=tuple(open_items)))
        self._ledger.close(month, first_owed)
        self._redispatch.forget_sealed()
        self._penalties.forget_sealed()
        self._power.forget_sealed()

    def _obstacle(self, month: str) -> str | None:
        calendar = self._context.site.calendar
        if self._ledger.is_closed(month):
            return f"The books are already closed through {self._ledger.closed_through}."
        if self._context.now < (end := calendar.month_span(month)[1]):
            return f"{month} does not end until {calendar.stamp(end)}."
        waiting = (self._ledger.first_unbilled_month(), self._power.first_open_month(month), month)
        if (first := min(filter(None, waiting))) < month:
            return f"{first} has business to bill, and must be closed first."
        return None

    def _statements(
        self, month: str, records: list[RecordPosted], held_bills: list[tuple[str, str]]
    ) -> list[StatementIssued]:
        site = self._context.site
        by_customer: dict[str, list[RecordPosted]] = defaultdict(list, {name: [] for name in site.customer_by_id})
        for record in records:
            by_customer[record.customer].append(record)
        statements = []
        for customer, own in sorted(by_customer.items()):
            notes = [f"{text} It will be on a later statement." for holder, text in held_bills if holder == customer]
            if any(map(is_estimate, own)):
                notes.append("Provisional lines are estimates. A later statement will reverse and replace them.")
            listed = site.customer_by_id.get(customer)
            statements.append(
                StatementIssued(
                    statement_id=source_id(customer, month),
                    provider_name=site.name,
                    customer=customer,
                    customer_name=listed.name if listed else "",
                    month=month,
                    lines=statement_lines(own, month),
                    total_due=total_of(record.amount_due for record in own),
                    notes=tuple(notes),
                )
            )
        return statements
