"""`tieline check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from tieline.site.folder import load_site, site_folder, site_tables, table_files, unread_files
from tieline.site.model import Site
from tieline_cli.output import JsonOption, print_json, print_table, say
from tieline_dispatch.eligibility import site_verdicts


def _warnings(site: Site, folder: Path) -> Iterator[str]:
    for path in unread_files(folder):
        yield f"{path.name} is not one of the site's tables, and is not read"
    with_factors = {row.point for row in site.shift_factors} | {site.centroid}
    for point in site.points:
        if point.id not in with_factors and point.border is None:
            yield f"the point {point.id} has no shift factor on any flowgate, so it counts as 0 on each"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The site folder.")] = Path(),
    as_json: JsonOption = False,
) -> None:
    """Validate a site folder, naming every fault, and summarise it."""
    site, folder = load_site(folder), site_folder(folder)
    tables = [
        {
            "table": table.name,
            "file": next((path.name for path in table_files(folder, table.name)), None),
            "rows": len(table.rows_in(site)),
        }
        for table in site_tables()
    ]
    warnings = list(_warnings(site, folder))
    verdicts = site_verdicts(site)
    if as_json:
        eligibility = {name: verdict._asdict() for name, verdict in verdicts.items()}
        summary = {"id": site.id, "name": site.name, "tables": tables, "eligibility": eligibility}
        print_json(summary | {"warnings": warnings, "site": site})
        return
    say(f"{site.name} ({site.id})", "bold")
    say(f"Provider {site.provider}, {site.time_zone}, {site.dispatch.mode} mode, method {site.dispatch.method}")
    say()
    print_table("", ("Table", "File", ">Rows"), ((row["table"], row["file"] or "none", row["rows"]) for row in tables))
    print_table(
        "",
        ("Flowgate", "Kind", ">Limit MW", ">Reverse MW", ">Shift factors"),
        (
            (gate.id, gate.kind, gate.limit_mw, gate.reverse_limit_mw, len(site.factors_by_flowgate[gate.id]))
            for gate in site.flowgates
        ),
    )
    if verdicts:
        print_table("", ("Resource", "Redispatch"), ((name, verdict.reason) for name, verdict in verdicts.items()))
    for warning in warnings:
        say(f"warning: {warning}", "yellow")
    say("The site is valid.")
