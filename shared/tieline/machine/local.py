"""The in-process driver: the same engines as the stream runtime, joined by a queue."""

from collections import deque
from collections.abc import Callable, Mapping
from datetime import datetime

from tieline import wire
from tieline.machine.context import Build
from tieline.machine.engine import DeadLetter, Engine, tick_at
from tieline.messages.base import Envelope
from tieline.routing.route import Inbox
from tieline.routing.streams import Router, workers_of
from tieline.site.model import Site


class LocalDriver:
    """Runs `services` to a standstill after each input. `on_output` sees every message that a service writes."""

    def __init__(
        self,
        site: Site,
        services: Mapping[Inbox, Build],
        on_output: Callable[[tuple[str, ...], bytes], None],
        on_dead_letter: Callable[[DeadLetter], None],
    ) -> None:
        self._site = site
        self._services = services
        self._on_output, self._on_dead_letter = on_output, on_dead_letter
        self._router = Router(site)
        self._workers = [worker for worker in workers_of(site) if worker.service in services]
        self.stored: dict[str, dict[str, bytes]] = {worker.inbox: {} for worker in self._workers}
        self.engines: dict[str, Engine] = {}
        self._entries = 0
        self.restart()

    def restart(self) -> None:
        """Drop every service's memory and load it again from what was committed."""
        for worker in self._workers:
            self.engines[worker.inbox] = Engine(
                self._site, worker, self._services[worker.service], self.stored[worker.inbox]
            )

    def send(self, envelope: Envelope) -> None:
        self.write(self._router.streams_for(envelope.body), wire.encode(envelope))

    def tick(self, moment: datetime) -> None:
        """Every service hears the time before any hears what another made of it."""
        self.write(tuple(self.engines), wire.encode(tick_at(moment)))

    def write(self, streams: tuple[str, ...], raw: bytes) -> None:
        queue = deque([(streams, raw)])
        touched = set()
        while queue:
            streams, raw = queue.popleft()
            for stream in streams:
                if engine := self.engines.get(stream):
                    touched.add(stream)
                    self._entries += 1
                    engine.apply(f"0-{self._entries}", raw)
                    for output in engine.take_outputs():
                        self._on_output(*output)
                        queue.append(output)
        for stream in sorted(touched):
            self._commit(stream)

    def _commit(self, stream: str) -> None:
        batch, stored = self.engines[stream].take_batch(), self.stored[stream]
        for field, raw in batch.changes.items():
            if raw is None:
                stored.pop(field, None)
            else:
                stored[field] = raw
        for letter in batch.dead_letters:
            self._on_dead_letter(letter)
