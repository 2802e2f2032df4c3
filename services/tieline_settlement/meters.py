"""Hourly meter data as it arrives."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from tieline.machine.alarms import Alarms
from tieline.machine.context import Context, Refused
from tieline.messages.metering import MeterChecked, MeterHour, MeterRead
from tieline.messages.system import Severity
from tieline.model import Instant, Model
from tieline.money import figure
from tieline_settlement.as_of import as_of
from tieline_settlement.hourly_energy import MeterMonth
from tieline_settlement.ledger import Ledger, source_id
from tieline_settlement.spans import name_hours, spans_of


class _Hour(Model):
    meter_month: str
    start: Instant
    kwh: tuple[Decimal, ...]
    corrected_as_of: Instant | None = None


class _Checked(Model):
    month: str
    revision: int


class Meters:
    """A figure that is sent twice counts once. Two different figures hold the bill until a correction settles them."""

    def __init__(self, context: Context, ledger: Ledger, alarms: Alarms) -> None:
        self._context, self._ledger, self._alarms = context, ledger, alarms
        self._calendar = context.site.calendar
        self._hours = context.table("meter_hours", _Hour, group=lambda hour: hour.meter_month)
        self._checked = context.table("meter_months", _Checked)
        context.on(MeterRead, self._read)

    def month(self, customer: str, meter: str, month: str) -> MeterMonth:
        hours = self._hours.in_group(source_id(customer, meter, month))
        return MeterMonth(month, {hour.start: hour.kwh for hour in hours}, self._calendar)

    def _read(self, message: MeterRead) -> None:
        customer, meter, settings = message.customer, message.meter, self._context.site.settlement
        if early := [hour.start for hour in message.hours if hour.start > self._context.now]:
            raise Refused(f"hours: no meter can have read {name_hours(early, self._calendar)} yet")
        by_month: dict[str, list[MeterHour]] = defaultdict(list)
        for hour in message.hours:
            by_month[self._calendar.month_of(hour.start)].append(hour)
        for month, hours in sorted(by_month.items()):
            self._ledger.refuse_if_sealed(month)
            if fault := settings.meter_fault(customer, meter, month):
                raise Refused(fault)
            duplicates = self.store(customer, meter, hours, correction=message.correction)
            self._report(customer, meter, month, duplicates)

    def store(self, customer: str, meter: str, hours: Iterable[MeterHour], *, correction: bool) -> list[datetime]:
        """Return the hours that were sent before, or twice now, without being called a correction."""
        sent: dict[datetime, list[Decimal]] = defaultdict(list)
        for hour in hours:
            sent[hour.start].append(figure(hour.kwh))
        duplicates, stamp = [], as_of(self._context)
        for start, figures in sent.items():
            month = self._calendar.month_of(start)
            meter_month = source_id(customer, meter, month)
            if meter_month not in self._checked:
                self._checked.put(meter_month, _Checked(month=month, revision=0))
            key = _hour_key(meter_month, start)
            known = self._hours.get(key) or _Hour(meter_month=meter_month, start=start, kwh=())
            if len(figures) > 1 or (known.kwh and not correction):
                duplicates.append(start)
            if correction and (known.corrected_as_of or stamp) <= stamp:
                self._hours.put(key, known.but(kwh=_extremes(figures), corrected_as_of=stamp))
            elif known.corrected_as_of is None:
                self._hours.put(key, known.but(kwh=_extremes([*known.kwh, *figures])))
        return duplicates

    def _report(self, customer: str, meter: str, month: str, duplicates: list[datetime]) -> None:
        key, data = source_id(customer, meter, month), self.month(customer, meter, month)
        checked = self._checked[key].but(revision=self._checked[key].revision + 1)
        self._checked.put(key, checked)
        latest, conflicts = max(data.kwh), data.conflicts
        gaps = [hour for hour in data.gaps if hour < latest]
        self._context.emit(
            MeterChecked(
                customer=customer,
                meter=meter,
                month=month,
                revision=checked.revision,
                hours_in_month=len(self._calendar.hours_of_month(month)),
                usable_hours=len(data.kwh) - len(conflicts),
                gaps=spans_of(gaps),
                duplicates=spans_of(duplicates),
                conflicts=spans_of(conflicts),
            )
        )
        for kind, hours, what in (("meter_gap", gaps, "no figure"), ("meter_conflict", conflicts, "two figures")):
            if hours:
                text = f"{customer}'s {meter} meter has {what} for {name_hours(hours, self._calendar)}."
                self._alarms.stand(kind, key, Severity.WARNING, text)
            else:
                self._alarms.clear(kind, key)

    def forget_sealed(self) -> None:
        for key, checked in self._checked.items():
            if self._ledger.is_sealed(checked.month):
                for hour in self._hours.in_group(key):
                    self._hours.delete(_hour_key(key, hour.start))
                self._checked.delete(key)
                self._alarms.clear("meter_gap", key)
                self._alarms.clear("meter_conflict", key)


def _hour_key(meter_month: str, start: datetime) -> str:
    return f"{meter_month}|{start:%m%d%H}"


def _extremes(figures: list[Decimal]) -> tuple[Decimal, ...]:
    """One figure if they agree. If not, the lowest and the highest are enough to show it."""
    return tuple(sorted({min(figures), max(figures)}))
