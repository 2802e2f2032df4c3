"""`tieline up`: every service on one machine."""

import time
from contextlib import closing, suppress
from typing import Annotated

import typer

from tieline.runtime.deployment import deployment_with
from tieline.runtime.embedded import EmbeddedServer
from tieline.site.folder import load_site
from tieline_cli.interrupts import stop_on_sigterm
from tieline_cli.options import DatabaseOption, DataOption, HostOption, RedisOption, SiteOption, connected
from tieline_cli.output import say
from tieline_cli.services import GATEWAY_PORT, default_port
from tieline_cli.supervisor import GATEWAY, Supervisor

_BAD_INPUT = 2


def command(
    port: Annotated[
        int, typer.Option(min=1, max=65400, help="The console's; services take those above.")
    ] = GATEWAY_PORT,
    site: SiteOption = None,
    data: DataOption = None,
    redis_url: RedisOption = None,
    database_url: DatabaseOption = None,
    host: HostOption = None,
) -> None:
    """Run every service in a process of its own until Ctrl-C, and start again any that ends."""
    deployment = deployment_with(site=site, data=data, redis_url=redis_url, database_url=database_url, host=host)
    load_site(deployment.site)
    stop_on_sigterm()
    server = EmbeddedServer(deployment.data)
    with suppress(KeyboardInterrupt), closing(server):
        deployment = deployment.model_copy(update={"redis_url": deployment.redis_url or server.start()})
        with connected(deployment) as client, closing(Supervisor(deployment)) as supervisor:
            client.redis.ping()
            for worker in client.workers:
                supervisor.start_worker(worker, default_port(worker, port))
            supervisor.start(GATEWAY, [GATEWAY], port)
            supervisor.wait_until_ready(client, client.workers)
            say(f"{client.site.name} is up. The console is at http://{deployment.host}:{port}/. Ctrl-C stops it.")
            _keep_running(server, supervisor)


def _keep_running(server: EmbeddedServer, supervisor: Supervisor) -> None:
    while True:
        time.sleep(1)
        if server.process and server.process.poll() is not None:
            say("The embedded server ended; starting it again.")
            server.start()
        for name, code in supervisor.ended().items():
            if code == _BAD_INPUT:
                raise OSError(f"{name} cannot run as it is set up; its own message is above")
            say(f"{name} ended with code {code}; starting it again.")
            supervisor.restart(name)
