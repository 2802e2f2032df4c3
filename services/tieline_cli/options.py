"""The flags that say where a running system is, and the connection that they lead to."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Annotated

import typer
from redis import RedisError

from tieline.errors import BadInput
from tieline.runtime.address import Address
from tieline.runtime.client import Backlogged, NotReplicated, StreamClient
from tieline.runtime.deployment import Deployment
from tieline.runtime.embedded import EmbeddedServer
from tieline.site.folder import load_site

SiteOption = Annotated[Path | None, typer.Option("--site", help="The site folder (TIELINE_SITE; default: here).")]
DataOption = Annotated[
    Path | None, typer.Option("--data", help="Where stored data goes (TIELINE_DATA; default: tieline-data).")
]
RedisOption = Annotated[
    str | None, typer.Option("--redis-url", help="The Redis server (TIELINE_REDIS_URL; default: the embedded one).")
]
DatabaseOption = Annotated[
    str | None, typer.Option("--database-url", help="History's database (TIELINE_DATABASE_URL; default: SQLite).")
]
HostOption = Annotated[str | None, typer.Option("--host", help="Where to listen (TIELINE_HOST; default: 127.0.0.1).")]


@contextmanager
def connected(deployment: Deployment) -> Iterator[StreamClient]:
    """A client of a system that is already running."""
    site = load_site(deployment.site)
    url = deployment.redis_url or EmbeddedServer(deployment.data).running_url()
    if url is None:
        raise BadInput(f"no server is running from {deployment.data}. Start `tieline up`, or give --redis-url.")
    address = Address.parse(url)
    try:
        with closing(StreamClient(address, site, deployment.wait_for_replicas)) as client:
            yield client
    except (RedisError, Backlogged, NotReplicated) as error:
        raise OSError(f"{address.shown}: {error}") from None
