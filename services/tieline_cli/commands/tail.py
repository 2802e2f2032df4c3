"""`tieline tail`: watch what a running system publishes."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from tieline import wire
from tieline.errors import BadInput
from tieline.routing.route import Public
from tieline.routing.streams import public_stream
from tieline.runtime.client import StreamClient
from tieline.runtime.deployment import deployment_with
from tieline.runtime.keys import entry_order
from tieline_cli.narration import summary
from tieline_cli.options import DataOption, RedisOption, SiteOption, connected
from tieline_cli.output import JsonOption, printable

_BUSY = (Public.SIGNALS, Public.FLOWGATES)
_BLOCK_MS = 1000


def command(
    streams: Annotated[list[Public] | None, typer.Argument(help="Default: all but signals and flowgates.")] = None,
    last: Annotated[int, typer.Option(min=0, max=100_000, help="Start this many entries back in each.")] = 10,
    follow: Annotated[bool, typer.Option(help="Keep watching until Ctrl-C.")] = True,
    as_json: JsonOption = False,
    site: SiteOption = None,
    data: DataOption = None,
    redis_url: RedisOption = None,
) -> None:
    """Print published messages as they come, one to a line."""
    names = [public_stream(public) for public in streams or Public if streams or public not in _BUSY]
    with connected(deployment_with(site=site, data=data, redis_url=redis_url)) as client, suppress(KeyboardInterrupt):
        positions = {name: client.position(name, last) for name in names}
        while (entries := client.read(positions, _BLOCK_MS if follow else None)) or follow:
            for stream, entry_id, raw in sorted(entries, key=lambda entry: entry_order(entry[1])):
                positions[stream] = entry_id
                print(_line(client, raw, as_json))
            sys.stdout.flush()


def _line(client: StreamClient, raw: bytes, as_json: bool) -> str:
    try:
        envelope = wire.decode(raw)
    except BadInput as error:
        return printable(f"unreadable entry: {error}").replace("\n", "; ")
    if as_json:
        return wire.encode(envelope).decode()
    calendar = client.site.calendar
    line = f"{calendar.local(envelope.time):%b %d %H:%M:%S}  {envelope.body.TYPE}  {summary(envelope.body, calendar)}"
    return printable(line).replace("\n", "\\n")
