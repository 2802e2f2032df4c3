"""`tieline status`: is every service making progress?"""

import typer

from tieline.runtime.client import WorkerStatus
from tieline.runtime.deployment import deployment_with
from tieline_cli.options import DataOption, RedisOption, SiteOption, connected
from tieline_cli.output import JsonOption, print_json, print_table, say


def command(
    as_json: JsonOption = False, site: SiteOption = None, data: DataOption = None, redis_url: RedisOption = None
) -> None:
    """Show each service's owner, standbys and backlog. Exits 1 if any has no healthy owner."""
    with connected(deployment_with(site=site, data=data, redis_url=redis_url)) as client:
        workers, dead_letters = client.status(), client.count_dead_letters()
    if as_json:
        print_json({"workers": [vars(one) | {"healthy": one.healthy} for one in workers], "dead_letters": dead_letters})
    else:
        print_table(client.site.name, ("Service", "State", "Owner", ">Standbys", ">Unread"), map(_row, workers))
        say(f"Dead letters: {dead_letters:,}")
    if not all(worker.healthy for worker in workers):
        raise typer.Exit(1)


def _row(worker: WorkerStatus) -> tuple[object, ...]:
    owner = next((member for member in worker.members if member.duty == "owner"), None)
    trouble = next((member.trouble for member in worker.members if member.trouble), "no owner")
    return (
        worker.name,
        "healthy" if worker.healthy else f"DOWN: {trouble}",
        f"{owner.host} pid {owner.pid} port {owner.port}" if owner else "",
        sum(member.duty == "standby" for member in worker.members),
        f"{worker.backlog:,}",
    )
