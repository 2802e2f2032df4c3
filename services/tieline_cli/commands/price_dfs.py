"""`tieline price-dfs`: the charges for Diurnal Flattening Service."""

import sys
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import BadInput
from tieline.files.columns import Column
from tieline.files.documents import read_json
from tieline.files.hourly import read_hourly
from tieline.messages.dfs import MOST_HISTORY_HOURS, DfsPlan, DfsPrices, GeneratedHour, Output, PeriodFigures
from tieline.model import Model
from tieline_cli.billing_rules import RulesOption, billing_rules
from tieline_cli.output import JsonOption, print_json, print_table
from tieline_settlement.dfs import price_dfs


class _HistoryRow(Model):
    # An hour's average MW is its MWh.
    mwh: Annotated[Output, Column("mw", "generation mwh", "generation mw", "output mw")]


def command(
    file: Annotated[Path, typer.Argument(help="Twelve months of planned amounts and rates, as JSON.")],
    history: Annotated[Path | None, typer.Option(help="Hourly generation, in place of above_average_mwh.")] = None,
    site: RulesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Price Diurnal Flattening Service and resource shaping for one resource and year."""
    calendar, plan = billing_rules(site).calendar, read_json(file, DfsPlan)
    if history:
        rows = read_hourly(history, _HistoryRow, calendar=calendar)
        if len(rows) + len(plan.history) > MOST_HISTORY_HOURS:
            raise BadInput(f"{history}: it has {len(rows):,} hours, and a history may have {MOST_HISTORY_HOURS:,}")
        plan = plan.but(history=(*plan.history, *(GeneratedHour(start=row.start, mwh=row.value.mwh) for row in rows)))
    try:
        prices = price_dfs(plan, calendar)
    except BadInput as error:
        places = (history if history and fault.startswith("history") else file for fault in error.faults)
        raise BadInput(*(f"{place}: {fault}" for place, fault in zip(places, error.faults, strict=True))) from None
    for warning in prices.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        print_json(prices)
    else:
        _print_months(prices)
        _print_charges(prices)


def _cells(figures: PeriodFigures | None) -> tuple[str, ...]:
    return tuple(f"{figure:,}" for _, figure in figures) if figures else ("", "", "")


def _print_months(prices: DfsPrices) -> None:
    columns = ("Month", ">HLH MWh", ">LLH MWh", ">MWh", ">HLH aMW", ">LLH aMW", ">aMW", ">HLH min", ">LLH min")
    rows: list[tuple[object, ...]] = [
        (m.month, *_cells(m.planned_mwh), *_cells(m.planned_amw), m.operating_minimum_mw, m.llh_operating_minimum_mw)
        for m in prices.months
    ]
    rows.append(("Year", *_cells(prices.planned_mwh), *_cells(prices.planned_amw), "", ""))
    print_table("Planned amounts and operating minimums (MW)", columns, rows)
    print_table(
        "Costs by month ($)",
        ("Month", ">Capacity", ">HLH energy", ">LLH energy", ">HLH shaping", ">LLH shaping"),
        (
            (m.month, f"{m.capacity_charge:,}", *_cells(m.energy_cost)[:2], *_cells(m.shaping_cost)[:2])
            for m in prices.months
        ),
    )
    if adjusted := [(m.month, *_cells(m.shaping_adjustment)) for m in prices.months if m.shaping_adjustment]:
        print_table("Shaping adjustments ($)", ("Month", ">HLH", ">LLH", ">Total"), adjusted)


def _print_charges(prices: DfsPrices) -> None:
    effective, method = prices.effective_per_mwh, prices.capacity_method
    rows: list[tuple[str, Decimal | None, str, Decimal | None]] = [
        (f"DFS capacity, {name} method", charge, "a month", effective.capacity if name == method else None)
        for name, charge in (
            ("annual", prices.capacity_by_annual_method),
            ("monthly", prices.capacity_by_monthly_method),
        )
    ]
    rows += [
        ("DFS energy", prices.dfs_energy_per_mwh, "a MWh", effective.energy),
        ("Resource shaping", prices.shaping_per_month, "a month", effective.shaping),
        ("Resource shaping", prices.shaping_per_year, "a year", None),
        (f"Total, with the {method} method", None, "", effective.total),
    ]
    print_table(
        "Charges",
        ("Charge", ">$", "", ">Effective $/MWh"),
        ((name, None if charge is None else f"{charge:,}", per, rate) for name, charge, per, rate in rows),
    )
