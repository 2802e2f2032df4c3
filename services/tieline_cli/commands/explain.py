"""`tieline explain`: why something happened."""

from typing import Annotated

import orjson
import typer

from tieline.archive.explanation import MOST_STEPS, explain
from tieline.archive.queries import opened
from tieline.archive.sentences import sentence_for
from tieline.errors import BadInput
from tieline.runtime.deployment import deployment_with
from tieline.site.folder import load_site
from tieline_cli.options import DatabaseOption, DataOption, SiteOption
from tieline_cli.output import JsonOption, print_json, printable, say


def command(
    any_id: Annotated[str, typer.Argument(metavar="ID", help="Of a record, statement, tag, plan, event or message.")],
    as_json: JsonOption = False,
    site: SiteOption = None,
    data: DataOption = None,
    database_url: DatabaseOption = None,
) -> None:
    """Walk back from a billing record to the tag, the plan, the event and the reading that caused it."""
    deployment = deployment_with(site=site, data=data, database_url=database_url)
    calendar = load_site(deployment.site).calendar
    with opened(deployment.history_url) as archive:
        account = explain(archive, any_id) if any_id.isprintable() else None
    if account is None or not account.steps:
        raise BadInput(f"history has no record, statement, tag, plan, event or message {any_id}")
    steps = []
    for step in account.steps:
        message = orjson.loads(step.message.text)
        text = sentence_for(message["type"], message["body"], calendar)
        steps.append({"depth": step.depth, "time": step.message.applied_at, "text": text, "message": message})
        if not as_json:
            when = f"{calendar.local(step.message.applied_at):%Y-%m-%d %H:%M:%S %Z}"
            say(f"{when}  {'  ' * step.depth}{printable(' '.join(text.split()))}", None if step.depth else "bold")
    if as_json:
        print_json({"steps": steps, "complete": account.complete})
    elif not account.complete:
        say(f"Stopped at {MOST_STEPS} steps or fewer. Explain one of the ids above to go on from there.")
