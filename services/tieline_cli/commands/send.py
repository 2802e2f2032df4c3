"""`tieline send`: feed a file to a running system."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tieline.runtime.deployment import deployment_with
from tieline_cli.message_files import TABLE_KINDS, messages_in, table_as_messages
from tieline_cli.options import DataOption, RedisOption, SiteOption, connected
from tieline_cli.output import say

TableKind = StrEnum("TableKind", {kind: kind for kind in TABLE_KINDS})  # type: ignore[misc]
_AT_A_TIME = 500


def command(
    file: Annotated[Path, typer.Argument(help="Messages as JSON, or a CSV or Excel table with --as.")],
    kind: Annotated[TableKind | None, typer.Option("--as", help="What the table holds.")] = None,
    site: SiteOption = None,
    data: DataOption = None,
    redis_url: RedisOption = None,
) -> None:
    """Send a file's messages. Nothing is sent unless all are valid, and sending a file twice is harmless."""
    with connected(deployment_with(site=site, data=data, redis_url=redis_url)) as client:
        envelopes = table_as_messages(file, kind, client.site) if kind else list(messages_in(file))
        sent = 0
        try:
            for sent in range(0, len(envelopes), _AT_A_TIME):
                client.send(envelopes[sent : sent + _AT_A_TIME])
        except Exception:
            say(f"Stopped after {sent:,} of {len(envelopes):,} messages. Sending the whole file again is safe.")
            raise
    say(f"Sent {len(envelopes):,} message{'' if len(envelopes) == 1 else 's'}. `tieline tail` shows the answers.")
