"""`tieline plan`."""

from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import BadInput
from tieline.files.documents import read_json
from tieline.messages.dispatch import PlanPair
from tieline.money import dollars
from tieline_cli.output import JsonOption, print_json, print_table, say
from tieline_dispatch.planner.account import TOP_OF_STACK, shown_mw
from tieline_dispatch.what_if import WhatIf, WhatIfAnswer, answer

_MOST_ROWS = 50
_PAIR_COLUMNS = ("INC", "DEC", ">MW", ">Factor", ">Relief MW", ">$/MWh of relief", ">$ an hour")


class MethodChoice(StrEnum):
    AUTO = "auto"
    STACK = "stack"
    OPTIMAL = "optimal"


def command(
    file: Annotated[Path, typer.Argument(help="JSON with flowgates, tags and resources; see examples/plan.json.")],
    method: Annotated[MethodChoice | None, typer.Option(help="Use this method in place of the file's.")] = None,
    top: Annotated[
        int | None, typer.Option(min=1, max=1000, help="Pairs of each stack to show: 10 in tables, all in JSON.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan the curtailments and redispatch that would relieve overloaded flowgates."""
    what_if = read_json(file, WhatIf)
    if faults := [f"{file}: {fault}" for fault in what_if.faults()]:
        raise BadInput(*faults)
    if method:
        what_if = what_if.but(method=method.value)
    if as_json:
        print_json(answer(what_if, top))
    else:
        _show(answer(what_if, top or TOP_OF_STACK))


def _show(plan: WhatIfAnswer) -> None:
    say(plan.summary, "bold")
    if plan.stacks:
        say(f"Method: {plan.method}. {plan.method_reason}")
    if plan.network_spared_mw:
        say(f"Redispatch spares {plan.network_spared_mw:,} MW of firm network service.")
    for warning in plan.warnings:
        say(f"Warning: {warning}", "yellow")
    say()
    flows = [
        (
            flow.flowgate_id,
            flow.direction,
            *map(_mw, (flow.limit_mw, flow.before_mw, flow.after_mw, flow.unrelieved_mw)),
        )
        for flow in sorted(plan.flows, key=lambda flow: -flow.needed_mw)
    ]
    _table("Flows, MW", ("Flowgate", "Direction", ">Limit", ">Before", ">After", ">Unrelieved"), flows)
    cuts = [
        (cut.tag_id, cut.priority, cut.flowgate_id, cut.factor, cut.mw, cut.limit_mw, _mw(cut.relief_mw))
        for cut in plan.cuts
    ]
    _table("Curtailments", ("Tag", "Priority", "For", ">Factor", ">Cut MW", ">Left MW", ">Relief MW"), cuts)
    _table("Redispatch", ("For", *_PAIR_COLUMNS), [(pair.flowgate_id, *_pair(pair)) for pair in plan.pairs])
    for flowgate_id, stack in plan.stacks.items():
        if stack:
            print_table(f"Top of the stack for {flowgate_id}", _PAIR_COLUMNS, map(_pair, stack))
    _table("Passed over", ("What", "Why"), [(one.subject, one.reason) for one in plan.passed_over])


def _table(title: str, columns: tuple[str, ...], rows: Sequence[Sequence[object]]) -> None:
    if len(rows) > _MOST_ROWS:
        title += f" (the first {_MOST_ROWS} of {len(rows):,}; --json has them all)"
    if rows:
        print_table(title, columns, rows[:_MOST_ROWS])


def _mw(mw: Decimal | None) -> str:
    return "" if mw is None else shown_mw(mw)


def _pair(pair: PlanPair) -> tuple[object, ...]:
    cost = None if pair.cost_per_mwh is None else dollars(pair.cost_per_mwh)
    return pair.inc, pair.dec, pair.mw, pair.factor, _mw(pair.relief_mw), cost, dollars(pair.cost_per_hour)
