"""Every service in a process of its own, on the embedded server, in a folder that is removed afterwards."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from itertools import count, islice
from pathlib import Path

from benchmarks.figures import require
from tests.support.cluster import Cluster, cluster
from tieline.messages.base import Envelope, Message
from tieline.messages.tag_model import Tag
from tieline.messages.tags import SubmitTag
from tieline.routing.route import Inbox
from tieline.runtime.deployment import Clock
from tieline.runtime.embedded import EmbeddedServer
from tieline.site.model import Site

SERVICES = tuple(Inbox)
MOST_STOLEN_CORES = 0.05
_TAGS_AT_ONCE = 1000
_CATCH_UP_SECONDS = 600


class RunningSite:
    def __init__(self, running: Cluster, server_pid: int) -> None:
        self.client = running.client
        self._running = running
        self._pids = {name: child.pid for name, child in running.supervisor.children.items()} | {"Redis": server_pid}
        self._ids = count()

    def send(self, bodies: Iterable[Message], moment: datetime) -> None:
        self.client.send([Envelope(f"input-{next(self._ids)}", moment, body) for body in bodies])

    def submit(self, tags: Iterable[Tag], moment: datetime) -> None:
        submissions = (SubmitTag(tag=tag) for tag in tags)
        while some := list(islice(submissions, _TAGS_AT_ONCE)):
            self.send(some, moment)
        self.catch_up()

    def backlogs(self) -> list[int]:
        return list(self.client.backlogs(self._running.workers).values())

    def catch_up(self) -> None:
        self.client.wait_until_quiet(self._running.workers, _CATCH_UP_SECONDS, self._running.supervisor.check_alive)
        letter = next(self.client.dead_letters(), None)
        require(letter is None, f"an input became a dead letter: {letter}")

    def cpu_seconds(self) -> dict[str, float]:
        return {name: (int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK") for name, stat in self._stats()}

    def resident_mb(self) -> dict[str, int]:
        return {name: int(stat[21]) * os.sysconf("SC_PAGE_SIZE") // 10**6 for name, stat in self._stats()}

    def _stats(self) -> Iterator[tuple[str, list[str]]]:
        """Each process's figures from Linux's /proc. Other systems have none to show."""
        for name, pid in self._pids.items():
            if (stat := Path(f"/proc/{pid}/stat")).exists():
                yield name, stat.read_text().rpartition(")")[2].split()


def stolen_seconds() -> float:
    """How long a hypervisor has kept this machine's cores waiting. No latency means much while this is growing."""
    stat = Path("/proc/stat")
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") if stat.exists() else 0


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="tieline-bench-") as name:
        yield Path(name)


@contextmanager
def running_site(site: Site, start: datetime | None) -> Iterator[RunningSite]:
    """On the wall clock, or with `start` on a clock that the caller ticks."""
    clock = Clock.SIMULATED if start else Clock.WALL
    with (
        scratch_folder() as folder,
        closing(EmbeddedServer(folder)) as server,
        cluster(folder, site, *SERVICES, start=start, clock=clock, redis_url=server.start()) as running,
    ):
        yield RunningSite(running, server.process.pid)
