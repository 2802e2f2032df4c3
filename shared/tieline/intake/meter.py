"""Hourly meter data, from a table."""

from collections import defaultdict
from pathlib import Path
from typing import Annotated

from tieline.billing_terms import LOAD_METER, HourlyKwh
from tieline.calendar import Calendar
from tieline.errors import BadInput
from tieline.files.columns import Column
from tieline.files.hourly import HourlyRow, read_hourly
from tieline.messages.base import Message
from tieline.messages.metering import MeterHour, MeterRead
from tieline.model import Model, Name
from tieline.site.model import Site


class MeterRow(Model):
    customer: Name | None = None
    meter: Annotated[Name, Column("resource")] = LOAD_METER
    kwh: Annotated[HourlyKwh | None, Column("energy kwh")]
    correction: bool = False


def read_meter_rows(path: Path, calendar: Calendar) -> list[HourlyRow[MeterRow]]:
    """An hour that is listed twice is a fault. One with an empty cell is a gap, for the bill to name."""
    rows = read_hourly(path, MeterRow, calendar=calendar)
    first: dict[object, HourlyRow[MeterRow]] = {}
    faults = [
        f"{path}: row {row.number}: the {row.value.meter} meter's hour from {calendar.stamp(row.start)} "
        f"is a duplicate of row {earlier.number}"
        for row in rows
        if (earlier := first.setdefault((row.value.customer, row.value.meter, row.start), row)) is not row
    ]
    if all(row.value.kwh is None for row in rows):
        faults.append(f"{path}: the table has no readings")
    if faults:
        raise BadInput(*faults)
    return rows


def read(path: Path, site: Site) -> list[Message]:
    deliveries: dict[tuple[str, str, str, bool], list[MeterHour]] = defaultdict(list)
    faults: dict[str, int] = {}
    for row in read_meter_rows(path, site.calendar):
        value, month = row.value, site.calendar.month_of(row.start)
        if value.customer is None:
            faults.setdefault("column customer: say whose meter this is", row.number)
        elif value.kwh is not None:
            delivery = (value.customer, value.meter, month, value.correction)
            if delivery not in deliveries and (fault := site.settlement.meter_fault(*delivery[:3])):
                faults.setdefault(fault, row.number)
            deliveries[delivery].append(MeterHour(start=row.start, kwh=value.kwh))
    if faults:
        raise BadInput(*(f"{path}: row {number}: {fault}" for fault, number in faults.items()))
    return [
        MeterRead(customer=customer, meter=meter, hours=tuple(hours), correction=correction)
        for (customer, meter, _, correction), hours in deliveries.items()
    ]
