"""Telemetry's samples a second, against a per-message FastStream handler and a bare redis-py loop."""

import argparse
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from faststream.redis.parser import BinaryMessageFormatV1

from benchmarks.figures import require, show_table
from benchmarks.large_site import TOP_OF_HOUR, cycle_entries, dynamic_tags, large_site
from benchmarks.metered_system import MeteredSystem
from benchmarks.running_site import scratch_folder
from benchmarks.throughput_arms import WORKER
from tests.support.cluster import write_site
from tests.support.tags import implemented
from tieline import wire
from tieline.messages.base import Envelope
from tieline.routing.route import Inbox, Public
from tieline.routing.streams import public_stream
from tieline.runtime.address import Address
from tieline.runtime.client import StreamClient
from tieline.runtime.deployment import Clock, Deployment
from tieline.runtime.embedded import EmbeddedServer
from tieline.runtime.keys import entry_order
from tieline.site.model import Site
from tieline_cli.services import builds_of
from tieline_cli.supervisor import Supervisor

_START = TOP_OF_HOUR + timedelta(minutes=20, seconds=44)
_SIGNALS = public_stream(Public.SIGNALS)
_OTHER_ARMS = (sys.executable, "-m", "benchmarks.throughput_arms")
_SLOW_ARM_SHARE = 20
_PATIENCE_SECONDS = 300
TIELINE, BARE_LOOP, PER_MESSAGE = ARMS = ("tieline", "bare_loop", "per_message")


class _Trial:
    """Each arm starts from the same stored state, with every link up, and drains the same full inbox."""

    def __init__(self, site: Site, cycles: int) -> None:
        transfers = len(site.telemetry.transfers)
        system = MeteredSystem(site, builds_of([Inbox.TELEMETRY]), [Public.SIGNALS])
        system.tick(_START)
        system.send([Envelope(tag.tag_id, _START, implemented(tag)) for tag in dynamic_tags(site, range(transfers))])
        system.write(((WORKER.inbox,), raw) for raw in cycle_entries(range(1), transfers, _START))
        self._state = dict(system.stored[WORKER])
        self._inbox = [((WORKER.inbox,), raw) for raw in cycle_entries(range(1, 1 + cycles), transfers, _START)]
        self._signals = [wire.encode(envelope) for envelope in system.write(self._inbox)]
        require(len(self._signals) == cycles * transfers, "the samples and their signals differ in number")

    def samples_a_second(self, arm: str, client: StreamClient, deployment: Deployment, logs: Path) -> float:
        """Timed by the server's stamps on the signals, from the end of the first tenth."""
        count = len(self._signals) // (_SLOW_ARM_SHARE if arm == PER_MESSAGE else 1)
        client.redis.flushall()
        client.redis.hset(client.keys.state(WORKER), mapping=self._state)
        client.write(self._inbox[: 2 * count])
        with closing(Supervisor(deployment, logs, *([] if arm == TIELINE else [_OTHER_ARMS]))) as supervisor:
            supervisor.start(arm, [WORKER.service if arm == TIELINE else arm], port=0)
            deadline = time.monotonic() + _PATIENCE_SECONDS
            while client.redis.xlen(client.keys.of(_SIGNALS)) < count:
                supervisor.check_alive()
                require(time.monotonic() < deadline, f"{arm} did not answer every sample")
                time.sleep(0.1)
        stamps_ms, signals = zip(*_published(client), strict=True)
        require(list(signals[:count]) == self._signals[:count], f"{arm} sent other signals than the engine alone")
        require(not client.count_dead_letters(), f"{arm} made a dead letter")
        began_ms, ended_ms = stamps_ms[count // 10], stamps_ms[count - 1]
        return 1000 * sum(began_ms < stamp <= ended_ms for stamp in stamps_ms) / max(ended_ms - began_ms, 1)


def _published(client: StreamClient) -> Iterator[tuple[int, bytes]]:
    for entry_id, fields in client.entries(_SIGNALS):
        yield entry_order(entry_id)[0], fields.get(wire.FIELD) or BinaryMessageFormatV1.parse(fields[b"__data__"])[0]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transfers", type=int, default=10_000)
    parser.add_argument("--cycles", type=int, default=4, help="samples for each transfer")
    parser.add_argument("--rounds", type=int, default=3, help="the arms take turns, and the median is shown")
    parser.add_argument("--fsync", nargs="+", choices=("always", "no"), default=("always", "no"))
    asked = parser.parse_args(arguments)
    site, rows = large_site(asked.transfers, resources=0, flowgates=1), []
    trial = _Trial(site, asked.cycles)
    with (
        scratch_folder() as folder,
        closing(EmbeddedServer(folder, settings=["auto-aof-rewrite-percentage 0"])) as server,
    ):
        url = server.start()
        deployment = Deployment(site=write_site(site, folder / "site"), redis_url=url, clock=Clock.SIMULATED)
        with closing(StreamClient(Address.parse(url), site)) as client:
            for fsync in asked.fsync:
                client.redis.config_set("appendfsync", fsync)
                turns = [
                    [trial.samples_a_second(arm, client, deployment, folder / "logs") for arm in ARMS]
                    for _ in range(asked.rounds)
                ]
                ours, bare, slow = map(statistics.median, zip(*turns, strict=True))
                spread = f"{min(turn[0] for turn in turns):,.0f} to {max(turn[0] for turn in turns):,.0f}"
                rows.append((fsync, ours, spread, bare, slow, f"{ours / max(bare, 1):.0%}", ours / max(slow, 1)))
    columns = ("Tieline", "Its range", "Bare loop", "Per message", "Share of bare loop", "Times per message")
    print(f"Samples a second, with {asked.transfers:,} transfers; the median of {asked.rounds} rounds.\n")
    show_table(("appendfsync", *columns), rows)


if __name__ == "__main__":
    main()
