"""`tieline allocate-dtc`."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.files.documents import read_json
from tieline_cli.output import JsonOption, print_json, print_table, say
from tieline_tags.allocation import DtcCase, allocate


def command(
    file: Annotated[Path, typer.Argument(help="A JSON file of one hour's total, its owners and their requests.")],
    as_json: JsonOption = False,
) -> None:
    """Share an intertie's dynamic transfer capability among owners and customers."""
    case = read_json(file, DtcCase)
    allocation = allocate(case)
    if as_json:
        print_json(allocation)
        return
    print_table(
        "Owners' shares (MW)",
        ("Owner", ">Round 1", ">Round 2"),
        ((row.provider, f"{row.first_round_mw:.2f}", f"{row.second_round_mw:.2f}") for row in allocation.shares),
    )
    print_table(
        "Customers (MW)",
        ("Owner", "Customer", ">Requested", ">Eligible", ">Weight", ">Round 1", ">Round 2", ">Allocated"),
        (
            (
                *(award.provider, award.customer, award.requested_mw, award.eligible_mw, f"{award.weight:.4f}"),
                *(f"{award.first_round_mw:.2f}", f"{award.second_round_mw:.2f}", award.allocated_mw),
            )
            for award in allocation.awards
        ),
    )
    say(f"{allocation.unallocated_mw} MW of {case.total_dtc_mw} MW is unallocated.")
