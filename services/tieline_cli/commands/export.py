"""`tieline export`: a period's inputs, for `tieline replay`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from tieline import wire
from tieline.archive.period import inputs_of, quiet_start, what_is_missing
from tieline.archive.queries import opened
from tieline.calendar import Calendar
from tieline.errors import BadInput
from tieline.messages.system import Tick
from tieline.model import FIRST_YEAR, LAST_YEAR
from tieline.runtime.deployment import deployment_with
from tieline.site.folder import load_site
from tieline_cli.options import DatabaseOption, DataOption, SiteOption
from tieline_cli.output import say

_TIME = "as 2024-04-09 or 2024-04-09T14:00 in site time, or with an offset"


def command(
    file: Annotated[Path, typer.Argument(help="Where to write the messages, as JSON lines.")],
    since: Annotated[str | None, typer.Option("--from", help=f"The start, {_TIME}. Default: the first.")] = None,
    until: Annotated[str | None, typer.Option("--to", help="The end, which is left out. Default: the last.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    site: SiteOption = None,
    data: DataOption = None,
    database_url: DatabaseOption = None,
) -> None:
    """Write a period's inputs, with what was standing at its start, so that `tieline replay` reproduces it."""
    deployment = deployment_with(site=site, data=data, database_url=database_url)
    loaded = load_site(deployment.site)
    asked = _instant("--from", since or f"{FIRST_YEAR}-01-01", loaded.calendar)
    stop = _instant("--to", until or f"{LAST_YEAR}-12-01", loaded.calendar)
    if stop <= asked:
        raise BadInput("--to must be after --from")
    if file.exists() and not force:
        raise BadInput(f"{file} exists; choose another name, or give --force")
    draft, count = file.with_name(f"{file.name}.part"), 0
    try:
        with opened(deployment.history_url) as archive, draft.open("wb") as lines:
            start = quiet_start(archive, loaded, asked)
            missing = list(what_is_missing(archive, loaded, start))
            for envelope in inputs_of(archive, start, stop):
                lines.write(wire.encode(envelope) + b"\n")
                count += not isinstance(envelope.body, Tick)
        if not count:
            raise BadInput("history has no input in or before that period")
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)
    if start < asked:
        say(f"A congestion event was open at the start, so the period begins at {loaded.calendar.stamp(start)}.")
    for warning in missing:
        say(f"{warning} The replay may differ.", "bold")
    if since:
        say("A replay numbers events, plans and Emergency e-Tags from 1, and the inputs name them as it will.")
    say(f"Wrote {count:,} inputs to {file}. To play them: tieline replay {file} --site {deployment.site}")


def _instant(flag: str, text: str, calendar: Calendar) -> datetime:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise BadInput(f"{flag}: write the time {_TIME} (got {text!r:.60})") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise BadInput(f"{flag}: the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    if moment.tzinfo:
        return moment
    if len({moment.replace(tzinfo=calendar.zone, fold=fold).utcoffset() for fold in (0, 1)}) > 1:
        raise BadInput(f"{flag}: the clocks change at {text}, so give its offset")
    return calendar.at(moment.date(), moment.time())
