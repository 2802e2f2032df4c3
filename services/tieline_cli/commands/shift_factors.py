"""`tieline shift-factors`."""

import re
import sys
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, TypeVar
from uuid import uuid4

import typer

from tieline import wire
from tieline.errors import BadInput
from tieline.files.export import csv_text, write_csv
from tieline.files.tables import read_table
from tieline.files.text import read_text
from tieline.messages.base import Envelope
from tieline.messages.congestion import ReplaceShiftFactors
from tieline.model import Model
from tieline_cli.output import JsonOption, print_json, print_table, printable, say
from tieline_congestion.network.case import parse_case
from tieline_congestion.network.study import FlowgateBranch, Network, PointBus

R = TypeVar("R", bound=Model)
_OUTAGE = re.compile(r"\s*(\d{1,12})-(\d{1,12})(?:-(\d{1,4}))?\s*")
_HEADER = ("flowgate", "point", "factor")
_MOST_POINTS_SHOWN = 30


def _load(path: Path, model: type[R], add: Callable[[R], None]) -> None:
    table = read_table(path, model)
    faults = [] if table.rows else [f"{table.source}: the table has no rows"]
    for row in table.rows:
        try:
            add(row.value)
        except ValueError as error:
            faults.append(f"{table.place(row)}: {error}")
    if faults:
        raise BadInput(*faults)


def _outaged(network: Network, outage: str) -> list[int]:
    if not (named := _OUTAGE.fullmatch(outage)):
        raise BadInput(f"--outage: {outage} is not FROM-TO or FROM-TO-CIRCUIT, such as 1001-1201-2")
    try:
        return network.branches(int(named[1]), int(named[2]), int(named[3]) if named[3] else None)
    except ValueError as error:
        raise BadInput(f"--outage: {outage}: {error}") from None


def _print(flowgate: str, factors: Mapping[str, Decimal]) -> None:
    ranked = sorted(factors.items(), key=lambda entry: -entry[1])
    title, half = flowgate, _MOST_POINTS_SHOWN // 2
    if len(ranked) > _MOST_POINTS_SHOWN:
        title += f": the {half} highest and lowest of {len(ranked):,} (--csv gives them all)"
        ranked = ranked[:half] + ranked[-half:]
    print_table(title, ("Point", ">Factor"), ((point, f"{factor:z.4f}") for point, factor in ranked))


def _print_messages(factors: Mapping[str, dict[str, Decimal]]) -> None:
    """Each gets a new id: the same factors are sent again when an outage recurs, and a known id is dropped."""
    for flowgate, by_point in factors.items():
        body = ReplaceShiftFactors(flowgate_id=flowgate, factors=by_point)
        print(wire.encode(Envelope(f"shift-factors-{uuid4().hex}", datetime.now(UTC), body)).decode())


def command(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A MATPOWER case (.m).")],
    flowgates: Annotated[
        Path,
        typer.Argument(metavar="FLOWGATES", help="A table: flowgate, from_bus, to_bus; circuit, weight, role."),
    ],
    points: Annotated[
        Path | None, typer.Option(help="A table: point, bus; weight. Without it, every bus is a point.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(help="The point or bus whose factors are 0. Default: the case's reference bus.")
    ] = None,
    outage: Annotated[
        list[str] | None, typer.Option(metavar="FROM-TO[-CIRCUIT]", help="Take a branch out. May be repeated.")
    ] = None,
    output: Annotated[Path | None, typer.Option(help="Write a site's shift_factors table to this CSV file.")] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a site's shift_factors table.")] = False,
    as_messages: Annotated[bool, typer.Option("--messages", help="Print messages for `tieline send`.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Compute flowgates' shift factors from a MATPOWER case."""
    if as_csv + as_messages + as_json > 1:
        raise BadInput("choose one of --csv, --messages and --json")
    if output and output.suffix.lower() != ".csv":
        raise BadInput(f"--output: {output} must be a .csv file")
    if output and output.resolve() in (flowgates.resolve(), points and points.resolve()):
        raise BadInput(f"--output: {output} is one of the inputs")
    network = Network(parse_case(read_text(case), str(case)))
    _load(flowgates, FlowgateBranch, network.add_branch)
    if points:
        _load(points, PointBus, network.add_bus)
    factors, notes = network.study([index for named in outage or () for index in _outaged(network, named)], reference)
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)
    rows = [(flowgate, *entry) for flowgate, by_point in factors.items() for entry in by_point.items()]
    if output:
        write_csv(output, _HEADER, rows)
    if as_csv:
        print(csv_text(_HEADER, rows), end="")
    elif as_json:
        entries = [dict(zip(_HEADER, (name, point, float(factor)), strict=True)) for name, point, factor in rows]
        print_json({"shift_factors": entries, "notes": notes})
    elif as_messages:
        _print_messages(factors)
    elif output:
        say(f"Wrote {len(rows):,} shift factors to {output}.")
    else:
        for flowgate, by_point in factors.items():
            _print(flowgate, by_point)
