"""The two ways to run the services, behind one face. Each call returns what was published once all is quiet."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Protocol

from tieline import wire
from tieline.machine.engine import DeadLetter
from tieline.machine.local import LocalDriver
from tieline.messages.base import Envelope
from tieline.routing.route import Public
from tieline.routing.streams import Worker, public_stream
from tieline.runtime.client import StreamClient
from tieline.site.model import Site
from tieline_cli.services import builds_of

_HEARD = tuple(public_stream(public) for public in Public if public not in (Public.SIGNALS, Public.FLOWGATES))


class System(Protocol):
    def send(self, envelopes: Sequence[Envelope]) -> list[Envelope]: ...

    def tick(self, moment: datetime) -> list[Envelope]: ...


class InProcess:
    def __init__(self, site: Site) -> None:
        self._published: dict[str, list[bytes]] = {stream: [] for stream in _HEARD}
        self._driver = LocalDriver(site, builds_of(), self._note, self._raise_defect)

    def send(self, envelopes: Sequence[Envelope]) -> list[Envelope]:
        for envelope in envelopes:
            self._driver.send(envelope)
        return self._take()

    def tick(self, moment: datetime) -> list[Envelope]:
        self._driver.tick(moment)
        return self._take()

    def _note(self, streams: tuple[str, ...], raw: bytes) -> None:
        for stream in streams:
            if stream in self._published:
                self._published[stream].append(raw)

    def _take(self) -> list[Envelope]:
        envelopes = [wire.decode(raw) for entries in self._published.values() for raw in entries]
        for entries in self._published.values():
            entries.clear()
        return envelopes

    @staticmethod
    def _raise_defect(letter: DeadLetter) -> None:
        """A refusal is published like any other message, but a defect must not pass for a result."""
        if letter.defect:
            raise letter.defect


class OnRedis:
    """`meanwhile` is called while waiting, and raises if a process has died."""

    def __init__(self, client: StreamClient, workers: Sequence[Worker], meanwhile: Callable[[], object]) -> None:
        self._client, self._workers, self._meanwhile = client, workers, meanwhile
        self._positions = dict.fromkeys(_HEARD, "0-0")

    def send(self, envelopes: Sequence[Envelope]) -> list[Envelope]:
        self._client.send(envelopes)
        return self._take()

    def tick(self, moment: datetime) -> list[Envelope]:
        self._client.tick(moment)
        return self._take()

    def _take(self) -> list[Envelope]:
        self._client.wait_until_quiet(self._workers, meanwhile=self._meanwhile)
        envelopes = []
        while entries := self._client.read(self._positions):
            for stream, entry_id, raw in entries:
                self._positions[stream] = entry_id
                envelopes.append(wire.decode(raw))
        return envelopes
