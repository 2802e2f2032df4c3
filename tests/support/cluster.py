"""Real service processes on a real server, driven like the in-process Desk."""

import json
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta

from tests.support.desk import at
from tests.support.redis_server import real_server
from tieline import wire
from tieline.messages.base import Envelope
from tieline.routing.route import Public
from tieline.routing.streams import public_stream
from tieline.runtime.address import Address
from tieline.runtime.client import StreamClient
from tieline.runtime.deployment import Clock, Deployment
from tieline.site.folder import load_site
from tieline.site.model import Site
from tieline.site.section import FromTable, Section
from tieline_cli.supervisor import Supervisor


def eventually(check, seconds=30):
    """The first truthy result of `check`."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.02)
    return result


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items() if v is not None) + "}"
    return "[" + ", ".join(map(_toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def _cell(value):
    text = "" if value is None else " ".join(map(str, value)) if isinstance(value, list) else str(value)
    return '"' + text.replace('"', '""') + '"'


def _write_part(part, folder):
    lines, sections, values = [], [], part.model_dump(mode="json")
    for name, field in type(part).model_fields.items():
        table = next((mark for mark in field.metadata if isinstance(mark, FromTable)), None)
        if table and values[name]:
            rows = [list(values[name][0]), *(row.values() for row in values[name])]
            (folder / f"{table.name}.csv").write_text("".join(",".join(map(_cell, row)) + "\n" for row in rows))
        elif isinstance(getattr(part, name), Section):
            sections += [f"[{name}]", *_write_part(getattr(part, name), folder)]
        elif not table and name in part.model_fields_set and values[name] is not None:
            lines.append(f"{name} = {_toml(values[name])}")
    return lines + sections


def write_site(site, folder):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "site.toml").write_text("\n".join(_write_part(site, folder)) + "\n")
    return folder


class Cluster:
    """`log` holds what was published. Each `send` and `tick` returns once the running services are quiet."""

    def __init__(self, deployment, client, supervisor, workers):
        self.deployment, self.client, self.supervisor, self.workers = deployment, client, supervisor, workers
        self.site = client.site
        self.log = []
        self.now = None
        self._positions = {public_stream(public): "0-0" for public in Public}
        self._sent = 0

    def settle(self):
        self.client.wait_until_quiet(self.workers, meanwhile=self.supervisor.check_alive)
        return self.collect()

    def collect(self):
        mark = len(self.log)
        while entries := self.client.read(self._positions):
            for stream, entry_id, raw in entries:
                self._positions[stream] = entry_id
                self.log.append(wire.decode(raw))
        return [envelope.body for envelope in self.log[mark:]]

    def send(self, *bodies, id=None, time=None):
        said = []
        for body in bodies:
            self._sent += 1
            self.client.send([Envelope(id or f"input-{self._sent}", time or self.now, body)])
            said += self.settle()
        return said

    def tick(self, moment):
        self.now = moment
        self.client.tick(moment)
        return self.settle()

    def run_until(self, moment, step=timedelta(minutes=1)):
        said = []
        while self.now < moment:
            said += self.tick(min(self.now + step, moment))
        return said

    def said(self, kind):
        return [envelope.body for envelope in self.log if isinstance(envelope.body, kind)]

    def last(self, kind):
        return self.said(kind)[-1]

    @property
    def dead_letters(self):
        return list(self.client.dead_letters())


@contextmanager
def cluster(folder, site, *services, start=None, clock=Clock.SIMULATED, redis_url=None, run=None, **settings):
    """`site` is a Site or a site folder. `folder` takes the data and the logs."""
    with ExitStack() as stack:
        site_folder = write_site(site, folder / "site") if isinstance(site, Site) else site
        redis_url = redis_url or stack.enter_context(real_server(folder / "data"))
        deployment = Deployment(site=site_folder, data=folder / "data", redis_url=redis_url, clock=clock, **settings)
        client = stack.enter_context(closing(StreamClient(Address.parse(redis_url), load_site(site_folder))))
        supervisor = stack.enter_context(closing(Supervisor(deployment, folder / "logs", *filter(None, [run]))))
        workers = [worker for worker in client.workers if worker.service in services]
        for worker in workers:
            supervisor.start_worker(worker)
        supervisor.wait_until_ready(client, workers)
        running = Cluster(deployment, client, supervisor, workers)
        if clock is Clock.SIMULATED:
            running.tick(start or at("14:00"))
        yield running
