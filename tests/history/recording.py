"""The history service in this process, fed as the runtime feeds it."""

from tests.support.desk import at, small_site
from tieline import wire
from tieline.archive.queries import EntityFilter, MessageFilter, opened
from tieline.machine.engine import Engine, tick_at
from tieline.messages.base import Envelope
from tieline.routing.route import Inbox
from tieline.routing.streams import Worker
from tieline_history.service import builder


class Recording:
    def __init__(self, url, site=None):
        self.url, self.site = url, site or small_site()
        self.build = builder(url)
        self._sent = 0
        self.restart()

    def restart(self, now=None):
        """As after a commit that was lost: the service no longer knows which ids it has seen."""
        self.engine = Engine(self.site, Worker(Inbox.HISTORY), self.build, {})
        self.engine.apply("0-1", wire.encode(tick_at(now or at("14:00"))))

    def tick(self, moment):
        self.engine.apply("0-1", wire.encode(tick_at(moment)))
        self.engine.take_batch()

    def apply(self, *bodies, id=None, cause=None, time=None):
        for body in bodies:
            self._sent += 1
            envelope = Envelope(id or f"m{self._sent}", time or self.engine.now, body, cause)
            self.engine.apply("0-1", wire.encode(envelope))

    def store(self, *bodies, **envelope):
        self.apply(*bodies, **envelope)
        assert self.engine.take_batch().dead_letters == []

    def ids(self, **wanted):
        with opened(self.url) as archive:
            return [stored.envelope.id for stored in archive.all_messages(MessageFilter(**wanted))]

    def entities(self, kind, **wanted):
        with opened(self.url) as archive:
            return list(archive.all_entities(kind, EntityFilter(**wanted)))
