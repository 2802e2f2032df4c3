"""Pricing of Diurnal Flattening Service for one resource and year."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tieline.billing_terms import HourStart, Month, PeriodEnergy, PeriodPrices, Rate
from tieline.calendar import add_months
from tieline.messages.base import Message
from tieline.model import MOST_MW, Model, Name

MOST_HISTORY_HOURS = 10 * 8784
Output = Annotated[Decimal, Field(ge=0, le=MOST_MW)]


class PlannedMonth(Model):
    month: Month
    planned_mwh: PeriodEnergy
    shaping_per_mwh: PeriodPrices
    above_average_mwh: PeriodEnergy | None = Field(None, description="Left out, it comes from the hourly history.")
    actual_mwh: PeriodEnergy | None = Field(None, description="Given, the month's shaping adjustment is worked out.")
    demand_per_kw: Rate | None = Field(None, description="In place of the year's.")
    operating_minimum_mw: Output | None = Field(None, description="In heavy load hours, in place of the year's.")
    llh_operating_minimum_mw: Output | None = Field(None, description="Shown in the table; no charge uses it.")


class GeneratedHour(Model):
    start: HourStart
    mwh: Output


class DfsPlan(Model):
    demand_per_kw: Rate = Field(description="$/kW-month")
    operating_minimum_mw: Output = Decimal(0)
    capacity_method: Literal["annual", "monthly"] = "annual"
    loss_fraction: Decimal = Field(Decimal("0.25"), ge=0, le=1, description="Of the energy above the planned average.")
    months: tuple[PlannedMonth, ...] = Field(min_length=12, max_length=12)
    history: tuple[GeneratedHour, ...] = Field((), max_length=MOST_HISTORY_HOURS)

    @model_validator(mode="after")
    def _covers_a_year(self) -> Self:
        listed = {planned.month for planned in self.months}
        if absent := sorted({add_months(min(listed), n) for n in range(12)} - listed):
            raise ValueError(f"months must be twelve in a row, and {absent[0]} is missing")
        return self


class PriceDfs(Message):
    """Ask for a resource's flattening charges."""

    TYPE = "dfs.price"
    customer: Name
    resource_id: Name
    plan: DfsPlan


class PeriodFigures(Model):
    hlh: Decimal
    llh: Decimal
    total: Decimal


class PricedMonth(Model):
    month: Month
    hours: PeriodFigures
    planned_mwh: PeriodFigures = Field(description="Whole MWh.")
    planned_amw: PeriodFigures = Field(description="To three decimals.")
    operating_minimum_mw: int = Field(description="Rounded down.")
    llh_operating_minimum_mw: int
    capacity_charge: Decimal = Field(description="By the monthly method.")
    above_average_mwh: PeriodFigures
    energy_cost: PeriodFigures
    shaping_cost: PeriodFigures
    shaping_adjustment: PeriodFigures | None


class EffectiveRates(Model):
    """Each charge over the planned energy, in $/MWh."""

    capacity: Decimal
    energy: Decimal
    shaping: Decimal
    total: Decimal


class DfsPrices(Model):
    capacity_method: Literal["annual", "monthly"]
    dfs_capacity_per_month: Decimal
    capacity_by_annual_method: Decimal
    capacity_by_monthly_method: Decimal
    dfs_energy_per_mwh: Decimal
    energy_cost_per_year: Decimal
    shaping_per_year: Decimal
    shaping_per_month: Decimal
    effective_per_mwh: EffectiveRates
    planned_mwh: PeriodFigures
    planned_amw: PeriodFigures = Field(description="HLH and LLH are means of the months; the total is over all hours.")
    months: tuple[PricedMonth, ...]
    warnings: tuple[str, ...] = Field((), description="Figures of the plan that are possible but unlikely.")


class DfsPriced(Message):
    """A quotation. It is billed only once it is entered in the site's table of supported resources."""

    TYPE = "dfs.priced"
    customer: Name
    resource_id: Name
    prices: DfsPrices
