"""`tieline backup`: a consistent copy of a site's stored data."""

from pathlib import Path
from typing import Annotated

import typer

from tieline.errors import BadInput
from tieline.runtime.backup import back_up, sqlite_file
from tieline.runtime.deployment import deployment_with
from tieline.runtime.embedded import EmbeddedServer, redis_url_or_embedded
from tieline_cli.interrupts import stop_on_sigterm
from tieline_cli.options import DatabaseOption, DataOption, RedisOption, SiteOption, connected
from tieline_cli.output import JsonOption, print_json, say


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    without_history: Annotated[bool, typer.Option("--without-history", help="Copy Redis alone.")] = False,
    as_json: JsonOption = False,
    site: SiteOption = None,
    data: DataOption = None,
    redis_url: RedisOption = None,
    database_url: DatabaseOption = None,
) -> None:
    """Copy a site's state and unread entries at one instant, and its SQLite history. The services keep running."""
    deployment = deployment_with(site=site, data=data, redis_url=redis_url, database_url=database_url)
    if not deployment.redis_url and not EmbeddedServer(deployment.data).url:
        raise BadInput(f"nothing has run from {deployment.data}. Give --data or --redis-url.")
    history = None if without_history else sqlite_file(deployment.history_url)
    stop_on_sigterm()
    with (
        redis_url_or_embedded(deployment.redis_url, deployment.data) as url,
        connected(deployment.model_copy(update={"redis_url": url})) as client,
    ):
        manifest = back_up(client, history, folder)
    if as_json:
        print_json(manifest)
        return
    say(f"Site {manifest.site_id}, as it stood at {manifest.taken_at:%Y-%m-%d %H:%M:%S} UTC, is in {folder}.")
    if manifest.has_history:
        say("History is included.")
    elif not without_history:
        say("History is in PostgreSQL, and is not included. Copy it now, with: pg_dump --format custom")
    say("The site folder and the token file are not included.")
