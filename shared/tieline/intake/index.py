"""The hourly energy index, from a table."""

from pathlib import Path
from typing import Annotated

from tieline.calendar import Calendar
from tieline.errors import BadInput
from tieline.files.columns import Column
from tieline.files.hourly import HourlyRow, read_hourly
from tieline.messages.base import Message
from tieline.messages.prices import HourlyPrice, IndexPublished
from tieline.model import Model, Price
from tieline.site.model import Site

_HOURS_IN_A_MESSAGE = 5_000


class _IndexRow(Model):
    price: Annotated[Price, Column("index", "index price")]


def read_index(path: Path, calendar: Calendar) -> list[HourlyPrice]:
    rows = read_hourly(path, _IndexRow, calendar=calendar)
    if not rows:
        raise BadInput(f"{path}: the table has no prices")
    first: dict[object, HourlyRow[_IndexRow]] = {}
    faults = [
        f"{path}: row {row.number}: the hour from {calendar.stamp(row.start)} has another price in row {earlier.number}"
        for row in rows
        if (earlier := first.setdefault(row.start, row)).value != row.value
    ]
    if faults:
        raise BadInput(*faults)
    return [HourlyPrice(start=row.start, price=row.value.price) for row in first.values()]


def read(path: Path, site: Site) -> list[Message]:
    prices = read_index(path, site.calendar)
    return [
        IndexPublished(prices=tuple(prices[first : first + _HOURS_IN_A_MESSAGE]))
        for first in range(0, len(prices), _HOURS_IN_A_MESSAGE)
    ]
