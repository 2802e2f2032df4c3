"""The value types of settlement. All of them are decimals in memory and strings on the wire."""

import re
from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from tieline.calendar import HOUR, floor_to
from tieline.model import FIRST_YEAR, LAST_YEAR, Instant, Model, Price

LOAD_METER = "load"
MOST_DOLLARS = 10**10
MOST_DOLLARS_PER_MWH = 100_000
Period = Literal["hlh", "llh"]
PERIODS: tuple[Period, ...] = ("hlh", "llh")

# A spreadsheet turns 2013-04 into the first of that month.
_MONTH = re.compile(r"([0-9]{4})[-/](0?[1-9]|1[0-2])(?:[-/]0?1(?:[ T]00:00(?::00)?)?)?")


def as_month(written: object) -> str:
    found = _MONTH.fullmatch(str(written).strip()) if isinstance(written, str | date) else None
    if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
        raise ValueError(f"write a month from {FIRST_YEAR} to {LAST_YEAR} as 2024-04")
    return f"{found[1]}-{int(found[2]):02}"


def _on_the_hour(moment: datetime) -> datetime:
    if floor_to(moment, HOUR) != moment:
        raise ValueError("must be on the hour")
    return moment


Month = Annotated[str, BeforeValidator(as_month), WithJsonSchema({"type": "string", "pattern": r"^\d{4}-\d{2}$"})]
HourStart = Annotated[Instant, AfterValidator(_on_the_hour)]
Quantity = Annotated[Decimal, Field(ge=0, lt=10**12)]
Cost = Annotated[Decimal, Field(ge=0, lt=MOST_DOLLARS)]
Rate = Annotated[Decimal, Field(ge=0, lt=10**6)]
HourlyKwh = Annotated[Decimal, Field(ge=0, le=10**8)]


class PeriodEnergy(Model):
    """Energy in heavy and in light load hours."""

    hlh: Quantity
    llh: Quantity

    def of(self, period: Period) -> Decimal:
        return self.hlh if period == "hlh" else self.llh


class PeriodPrices(Model):
    """$/MWh in heavy and in light load hours."""

    hlh: Price
    llh: Price

    def of(self, period: Period) -> Decimal:
        return self.hlh if period == "hlh" else self.llh
