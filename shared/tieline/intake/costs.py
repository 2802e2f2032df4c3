"""Cost filings, from a table with a row for each event, resource and direction."""

from pathlib import Path

from pydantic import ValidationError

from tieline.billing_terms import Cost, Quantity, Rate
from tieline.errors import BadInput, faults_of
from tieline.files.tables import read_table
from tieline.messages.base import Message
from tieline.messages.costs import BtuPerKwh, Costs, Documented, FileCosts, FuelUse, Savings
from tieline.model import Id, Model, Name, Price, Text
from tieline.site.model import Site
from tieline.terms import Direction


class _FilingRow(Model):
    customer: Name
    event_id: Id
    resource_id: Name
    direction: Direction
    fuel_cost: Cost | None = None
    variable_om_cost: Cost | None = None
    start_up_cost: Cost | None = None
    operating_reserves_cost: Cost | None = None
    minimum_run_cost: Cost | None = None
    lost_credits_cost: Cost | None = None
    penalties_cost: Cost | None = None
    other_cost: Cost | None = None
    fuel_savings: Cost | None = None
    variable_om_savings: Cost | None = None
    other_savings: Cost | None = None
    heat_rate_btu_per_kwh: BtuPerKwh | None = None
    price_per_mmbtu: Price | None = None
    penalty_per_mmbtu: Rate | None = None
    base_output_mw: Quantity | None = None
    base_heat_rate_btu_per_kwh: BtuPerKwh | None = None
    variable_om_per_mwh: Rate | None = None
    lost_credits_per_mwh: Rate | None = None
    opportunity_per_mwh: Price | None = None
    take_index: bool = False
    note: Text = ""

    def figures_of(self, model: type[Model], suffix: str = "") -> dict[str, object]:
        figures = {name: getattr(self, name + suffix, None) for name in model.model_fields}
        return {name: figure for name, figure in figures.items() if figure is not None}

    def documented(self) -> dict[str, object]:
        groups = {
            "costs": self.figures_of(Costs, "_cost"),
            "savings": self.figures_of(Savings, "_savings"),
            "fuel_use": self.figures_of(FuelUse),
        }
        return self.figures_of(Documented) | {name: group for name, group in groups.items() if group}


def read(path: Path, site: Site) -> list[Message]:
    # A misspelt column would drop a cost without a word, so every column must be known.
    table = read_table(path, _FilingRow, other_columns="refuse")
    filings: list[Message] = []
    faults = [] if table.rows else [f"{path}: the table has no filings"]
    first_row: dict[object, int] = {}
    for row in table.rows:
        filed, documented, place = row.value, row.value.documented(), table.place(row)
        if filed.customer not in site.customer_by_id:
            faults.append(f"{table.place(row, 'customer')}: the site has no customer {filed.customer}")
        earlier = first_row.setdefault((filed.customer, filed.event_id, filed.resource_id, filed.direction), row.number)
        if earlier != row.number:
            faults.append(f"{place}: it would replace row {earlier}; put all of a resource's costs in one row")
        if bool(documented) == filed.take_index:
            faults.append(f"{place}: either give at least one figure, or set take_index to yes")
        try:
            filings.append(
                FileCosts(
                    customer=filed.customer,
                    event_id=filed.event_id,
                    resource_id=filed.resource_id,
                    direction=filed.direction,
                    documented=Documented.model_validate(documented) if documented else None,
                    note=filed.note,
                )
            )
        except ValidationError as error:
            faults += faults_of(error, place)
    if faults:
        raise BadInput(*faults)
    return filings
