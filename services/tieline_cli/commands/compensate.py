"""`tieline compensate`: what one resource is paid, or pays, for its redispatch."""

from pathlib import Path
from typing import Annotated, Self

import typer
from pydantic import Field, model_validator

from tieline.calendar import MINUTE, Calendar
from tieline.errors import BadInput
from tieline.files.documents import read_json
from tieline.intake.index import read_index
from tieline.messages.costs import Documented
from tieline.messages.prices import HourlyPrice
from tieline.model import FIRST_YEAR, LAST_YEAR, MOST_MW, Instant, Model, Price
from tieline.money import dollars, figure
from tieline.terms import Direction, ResourceKind
from tieline_cli.billing_rules import RulesOption, billing_rules
from tieline_cli.output import JsonOption, print_json, print_table, say
from tieline_settlement.actual_costs import documentation_faults
from tieline_settlement.compensation import Compensation, can_move
from tieline_settlement.energy_index import price_conflicts
from tieline_settlement.flows import Delivery, Flow
from tieline_settlement.spans import name_hours

MOST_MINUTES = 31 * 24 * 60


class _Stretch(Model):
    mw: int = Field(ge=1, le=MOST_MW)
    start: Instant
    minutes: int = Field(ge=1, le=MOST_MINUTES)
    spill: bool = False

    @model_validator(mode="after")
    def _ends_in_range(self) -> Self:
        if not FIRST_YEAR <= self.start.year < LAST_YEAR:
            raise ValueError(f"start: the year must be from {FIRST_YEAR} to {LAST_YEAR - 1}")
        return self


class _Redispatch(_Stretch):
    kind: ResourceKind
    direction: Direction
    further_flows: tuple[_Stretch, ...] = Field((), max_length=3000)
    documented: Documented | None = None
    forecast_price: Price | None = None
    index: tuple[HourlyPrice, ...] = Field((), max_length=10_000)

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if not can_move(self.kind, self.direction):
            raise ValueError(f"direction: a {self.kind} resource can only DEC")
        if self.minutes + sum(stretch.minutes for stretch in self.further_flows) > 10 * MOST_MINUTES:
            raise ValueError(f"further_flows: all flows together may last {10 * MOST_MINUTES:,} minutes")
        return self


def command(
    file: Annotated[Path, typer.Argument(help="The redispatch, its costs and the index, as JSON.")],
    index: Annotated[Path | None, typer.Option(help="More hours of the index, as a CSV or Excel table.")] = None,
    site: RulesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Work out the compensation for one resource's INC or DEC. A positive amount is paid to the customer."""
    rules = billing_rules(site)
    calendar = rules.calendar
    result = _compensation(file, read_index(index, calendar) if index else [], calendar)
    mwh, flagged = figure(result.delivery.mwh), result.far_from_forecast(rules.settlement)
    months = [(month, figure(part_mwh), paid) for month, (part_mwh, paid) in result.by_month(calendar).items()]
    deadline = calendar.business_deadline(result.delivery.last_instant, rules.settlement.filing_business_days)
    if as_json:
        print_json(
            {
                "mwh": mwh,
                "amount": result.amount,
                "basis": result.basis,
                "formula": result.formula,
                "inputs": result.inputs(),
                "far_from_forecast": flagged,
                "filing_deadline": calendar.local(deadline),
                "months": [dict(zip(("month", "mwh", "amount"), part, strict=True)) for part in months],
                "hours": result.priced_hours(),
            }
        )
        return
    _print_working(result, calendar)
    if len(months) > 1:
        print_table("", ("Month", ">MWh", ">Paid"), ((month, part, dollars(paid)) for month, part, paid in months))
    say(f"{result.formula}. Costs are due by {calendar.stamp(deadline)}.")
    if flagged:
        say("This is far from the customer's forecast, so its record would be flagged for review.")
    payer = "The customer pays" if result.amount < 0 else "The customer is paid"
    say(f"{payer} {dollars(abs(result.amount))} for {mwh} MWh of {result.kind} {result.direction}.", "bold")


def _compensation(file: Path, more_prices: list[HourlyPrice], calendar: Calendar) -> Compensation:
    asked = read_json(file, _Redispatch)
    flows = (
        Flow(start=part.start, stop=part.start + part.minutes * MINUTE, mw=part.mw, spill=part.spill)
        for part in (asked, *asked.further_flows)
    )
    delivery = Delivery(flows=tuple(flows))
    prices = [(hour.start, hour.price) for hour in (*asked.index, *more_prices)]
    result = Compensation(
        asked.kind, asked.direction, delivery, dict(prices).get, asked.documented, asked.forecast_price
    )
    faults = []
    if asked.documented:
        found = documentation_faults(asked.documented, asked.kind, asked.direction, delivery)
        faults += [f"documented.{fault}" for fault in found]
    if twice := price_conflicts(prices):
        faults.append(f"index: two different prices for {name_hours(twice, calendar)}")
    if result.missing_prices:
        faults.append(f"index: no price for {name_hours(result.missing_prices, calendar)}")
    if faults:
        raise BadInput(*(f"{file}: {fault}" for fault in faults))
    return result


def _print_working(result: Compensation, calendar: Calendar) -> None:
    if hours := result.priced_hours():
        rows = (
            (
                calendar.stamp(hour.start),
                hour.mwh,
                hour.price,
                f"index of {calendar.stamp(hour.index_hour)}" if hour.index_hour else hour.source,
            )
            for hour in hours
        )
        print_table("Opportunity cost", ("Hour from", ">MWh", ">$/MWh", "Set by"), rows)
    print_table("", ("Input", ">Value"), result.inputs().items())
