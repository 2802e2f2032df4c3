"""Keep a sample of what this release stores: python -m tests.stored.capture tests/stored/format-N.zip

It is taken in the middle of the demo's redispatch, from real processes. A released sample is never changed.
"""

import json
import sqlite3
import sys
import tempfile
import zipfile
from contextlib import closing
from itertools import islice
from pathlib import Path

from tests.support.cluster import cluster
from tieline.routing.route import Inbox
from tieline_cli.example import EXAMPLE_SITE
from tieline_cli.simulator import afternoon
from tieline_cli.simulator.schedules import read_schedules
from tieline_cli.simulator.systems import OnRedis
from tieline_cli.simulator.world import World
from tieline_cli.site_changes import copy_with_settings

MINUTES = 70


def capture(folder, target):
    settings = afternoon.SETTINGS | {"dispatch": {"mode": "automatic"}, "history": {"keep_samples": False}}
    site = copy_with_settings(EXAMPLE_SITE, folder / "site", settings)
    with cluster(folder, site, *Inbox, start=afternoon.START) as running:
        client = running.client
        system = OnRedis(client, running.workers, running.supervisor.check_alive)
        world = World(running.site, system, read_schedules(site), [], afternoon.START, with_signals=True)
        list(islice(afternoon.play(world, lambda *news: None), MINUTES))
        keys = [client.keys.site, *map(client.keys.state, running.workers)]
        hashes = {key: {k.decode(): v.decode() for k, v in client.redis.hgetall(key).items()} for key in keys}
    with closing(sqlite3.connect(folder / "data" / "history.sqlite")) as history:
        dump = "\n".join(history.iterdump())
    with zipfile.ZipFile(target, "w", zipfile.ZIP_LZMA) as sample:
        sample.writestr("redis.json", json.dumps(hashes, sort_keys=True))
        sample.writestr("history.sql", dump)
        for path in sorted(site.rglob("*.*")):
            sample.write(path, path.relative_to(folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        capture(Path(scratch), sys.argv[1])
