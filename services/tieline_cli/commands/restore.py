"""`tieline restore`: a backup, put into an empty server."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import BadInput
from tieline.runtime.backup import restore, sqlite_file, verified
from tieline.runtime.deployment import deployment_with
from tieline.runtime.embedded import redis_url_or_embedded
from tieline.site.folder import load_site
from tieline_cli.interrupts import stop_on_sigterm
from tieline_cli.options import DatabaseOption, DataOption, RedisOption, SiteOption, connected
from tieline_cli.output import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="What `tieline backup` wrote.")],
    keep_history: Annotated[bool, typer.Option("--keep-history", help="Restore Redis alone.")] = False,
    verify: Annotated[bool, typer.Option("--verify", help="Only check that the backup is whole.")] = False,
    site: SiteOption = None,
    data: DataOption = None,
    redis_url: RedisOption = None,
    database_url: DatabaseOption = None,
) -> None:
    """Put a backup into a server that holds nothing of the site. Nothing is ever overwritten."""
    deployment = deployment_with(site=site, data=data, redis_url=redis_url, database_url=database_url)
    manifest = verified(folder, load_site(deployment.site))
    taken_at = f"{manifest.taken_at:%Y-%m-%d %H:%M:%S} UTC"
    if verify:
        say(f"{folder} is a whole backup of site {manifest.site_id}, from {taken_at}.")
        return
    history = None
    if manifest.has_history and not keep_history and not (history := sqlite_file(deployment.history_url)):
        raise BadInput("the backup's history is SQLite and cannot go into PostgreSQL. Give --keep-history to leave it.")
    stop_on_sigterm()
    with (
        redis_url_or_embedded(deployment.redis_url, deployment.data) as url,
        connected(deployment.model_copy(update={"redis_url": url})) as client,
    ):
        restore(client, history, folder)
    say(f"Site {manifest.site_id} is back as it stood at {taken_at}.")
    say(f"History is in {history}." if history else "History was not touched. It must reach at least to that time.")
    say("The services know nothing of what came later, and will use its ids and revisions again.")
    say('Before starting them, follow "After a restore" in docs/runbook.md.')
