"""`make chaos`: run the faults, print what held, and exit 1 if anything did not."""

import shutil
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Annotated

import pytest
import typer

from chaos.checks import CHECKS, breaches, business_done
from chaos.failover import Failover
from chaos.faults import FAULTS
from chaos.outage import INSTRUCTING, Outage
from chaos.stage import Server
from chaos.storm import Storm, without_fencing
from chaos.takeover import CYCLE_SECONDS, measure_takeovers
from tieline.errors import BadInput
from tieline.runtime.deployment import Clock
from tieline_cli.interrupts import stop_on_sigterm
from tieline_cli.output import print_table, say

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
Seed = Annotated[int, typer.Option(help="Fixes the kinds of fault, their victims and their lengths.")]
OneServer = Annotated[Server, typer.Option(help="The embedded server, or the installed redis-server.")]
_MOST_SHOWN = 5


@contextmanager
def _work_folder() -> Iterator[Path]:
    """It is kept only when the run fails."""
    folder = Path(tempfile.mkdtemp(prefix="tieline-chaos-"))
    try:
        yield folder
    except (typer.Exit, Exception):
        say(f"The logs and data are in {folder}.")
        raise
    shutil.rmtree(folder)


def _show(found: dict[str, list[str]]) -> None:
    for check, lines in found.items():
        say(f"Breached {len(lines):,} times: {check}", "bold")
        for line in lines[:_MOST_SHOWN]:
            say(f"  {line}")


def _fail_on(found: dict[str, list[str]]) -> None:
    if found := {check: lines for check, lines in found.items() if lines}:
        _show(found)
        raise typer.Exit(1)


@app.callback(invoke_without_command=True)
def storms(
    context: typer.Context,
    seed: Seed = 1,
    faults: Annotated[int, typer.Option(min=1, max=2000, help="In each run.")] = 60,
    server: Annotated[Server | None, typer.Option(help="Both, unless one is given.")] = None,
    clock: Annotated[Clock | None, typer.Option(help="Both, unless one is given.")] = None,
    kind: Annotated[list[str] | None, typer.Option(help=f"Repeat it for several of {', '.join(FAULTS)}.")] = None,
) -> None:
    """Strike every service with faults under load, once for each server and clock. Each run takes the next seed."""
    if context.invoked_subcommand:
        return
    if unknown := set(kind or ()) - set(FAULTS):
        raise BadInput(f"no fault is called {min(unknown)}; choose from {', '.join(FAULTS)}")
    rows, total = [], Counter[str]()
    for run_seed, setting in enumerate(product([server] if server else Server, [clock] if clock else Clock), seed):
        say(f"Seed {run_seed}: {faults} faults on the {setting[0]} server and the {setting[1]} clock.")
        with _work_folder() as folder:
            began = time.monotonic()
            struck, evidence = Storm(run_seed, faults, *setting, kinds=kind or tuple(FAULTS)).run(folder)
            _fail_on(breaches(evidence))
        total += struck
        business = business_done(evidence)
        figures = (struck.total(), *business.values(), len(evidence.dead_letters), round(time.monotonic() - began))
        rows.append((run_seed, *setting, *(f"{figure:,}" for figure in figures)))
    columns = ("faults", *business, "dead letters", "seconds")
    print_table("Runs", ("seed", "server", "clock", *(f">{name}" for name in columns)), rows)
    print_table("Faults", ("kind", ">count"), [(name, total[name]) for name in FAULTS if total[name]])
    say(f"Held through {total.total()} faults: {'; '.join(CHECKS)}.")


@app.command()
def unfenced(seed: Seed = 1, server: OneServer = Server.EMBEDDED) -> None:
    """Freeze owners with the fencing cut out. It succeeds when the checks fail."""
    with _work_folder() as folder:
        found = breaches(without_fencing(seed, 12, server).run(folder)[1])
        _show(found)
        _fail_on({"the checks notice that fencing is off": [] if found else ["all of them passed"]})
    say("Without fencing the checks fail, as they should.")


@app.command()
def takeover(
    seed: Seed = 1,
    server: OneServer = Server.EMBEDDED,
    transfers: Annotated[list[int] | None, typer.Option(min=1, max=50_000, help="100 and 10,000 by default.")] = None,
    kills: Annotated[int, typer.Option(min=1, max=100)] = 5,
) -> None:
    """Time a standby's takeover from a killed telemetry owner."""
    rows = []
    for count in transfers or (100, 10_000):
        with _work_folder() as folder:
            gaps = measure_takeovers(folder, server, count, kills, seed)
        firsts, ends = [gap.first_signal_seconds for gap in gaps], [gap.caught_up_seconds for gap in gaps]
        figures = (statistics.median(firsts), max(firsts), statistics.median(ends), max(ends))
        rows.append((f"{count:,}", kills, *(f"{seconds:.1f}" for seconds in figures)))
    columns = (">transfers", ">kills", ">first signal, median", ">worst", ">caught up, median", ">worst")
    print_table(f"Seconds from the kill. The goal is a first signal within {CYCLE_SECONDS}.", columns, rows)


@app.command()
def failover() -> None:
    """Fail over through Sentinel under load, with and without the settings that prevent loss."""
    rows = []
    for case in (Failover(0, False), Failover(1, False), Failover(1, True), Failover(1, True, planned=True)):
        with _work_folder() as folder:
            losses = case.run(folder)
            lost = losses.acknowledged_inputs
            protected = [f"{lost} were lost"] if lost and case.wait_for_replicas else []
            _fail_on({"what is left is whole": losses.breaches, "no acknowledged input lost": protected})
        settings = ("planned" if case.planned else "crash", case.wait_for_replicas, int(case.needs_replica))
        rows.append((*settings, lost, losses.published_outputs, f"{losses.pause_seconds:.1f}"))
    columns = (">wait for replicas", ">min-replicas-to-write", ">inputs lost", ">outputs lost", ">pause, seconds")
    print_table("Failovers", ("kind", *columns), rows)


@app.command()
def outage(server: OneServer = Server.EMBEDDED) -> None:
    """Bring services back after an hour or more, one at a time and all together."""
    for down, minutes in product([*((one,) for one in INSTRUCTING), INSTRUCTING], ((3, 63), (50, 140))):
        with _work_folder() as folder:
            _fail_on({"no instruction for a time that has passed": Outage(down, *minutes, server).run(folder)})
        say(f"{', '.join(down)} down from minute {minutes[0]} to {minutes[1]}: nothing stale, and work resumed.")


if __name__ == "__main__":
    stop_on_sigterm()
    try:
        app()
    except BadInput as error:
        say(str(error))
        raise SystemExit(2) from None
    except pytest.skip.Exception:
        say("PostgreSQL is not installed; install it, or name the other faults with --kind.")
        raise SystemExit(2) from None
