"""All that a service's rules can see and do."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, TypeVar

from tieline.machine.table import Journal, Table
from tieline.messages.base import Envelope, Message
from tieline.site.model import Site

M = TypeVar("M", bound=Message)
T = TypeVar("T")


class Refused(Exception):
    """Raised by a handler for a message that cannot be applied. It becomes a dead letter with this reason."""


class Context:
    """Given to a service's `build` function, which opens its tables and registers its handlers.

    When a handler raises, its table changes and its messages are undone and `build` is called again. So
    whatever a service keeps outside its tables must be derived from them.
    """

    now: datetime
    """The time of the latest tick. Not set while `build` runs."""
    envelope: Envelope
    """The message being handled."""
    catching_up: bool = False
    """True while `now` is well behind the real time: keep the books, but issue no instruction."""
    noticed_late_at: datetime | None = None
    """The real time at which the service last found itself behind."""

    def __init__(self, site: Site, partition: int, stored: Mapping[str, bytes]) -> None:
        self.site = site
        self.partition = partition
        self.emitted: list[Message] = []
        self.journal: Journal = []
        self.handlers: dict[type[Message], list[Callable[[Any], None]]] = {}
        self.commit_hooks: list[Callable[[], None]] = []
        self.gauges: dict[str, tuple[str, str | None, Callable[[], float | Mapping[str, float]]]] = {}
        self.tables: dict[str, Table[Any]] = {}
        self._unopened: dict[str, dict[str, bytes]] = {}
        for field, raw in stored.items():
            name, _, key = field.partition("|")
            self._unopened.setdefault(name, {})[key] = raw

    @property
    def present(self) -> datetime:
        """The earliest time at which anyone can hear what is emitted now, and so act on it."""
        return self.noticed_late_at if self.catching_up and self.noticed_late_at else self.now

    def on(self, kind: type[M], handler: Callable[[M], None]) -> None:
        """Handlers of one type run in the order in which they were registered."""
        self.handlers.setdefault(kind, []).append(handler)

    def emit(self, message: Message) -> None:
        self.emitted.append(message)

    def table(
        self,
        name: str,
        kind: type[T],
        *,
        due: Callable[[T], datetime | None] | None = None,
        group: Callable[[T], str | None] | None = None,
    ) -> Table[T]:
        """Open a stored table. `due` and `group` index it, and must depend on the entity and the site alone."""
        if name not in self.tables:
            self.tables[name] = Table(name, kind, self._unopened.pop(name, {}), self.journal, due, group)
        return self.tables[name]

    def gauge(
        self, name: str, meaning: str, read: Callable[[], float | Mapping[str, float]], label: str | None = None
    ) -> None:
        """Show `tieline_<name>` on /metrics. With a label, `read` maps each of a bounded set of values to a figure."""
        self.gauges[name] = (meaning, label, read)

    def before_commit(self, hook: Callable[[], None]) -> None:
        """Run `hook` before each batch is committed. If it raises, the batch is read again from the start."""
        self.commit_hooks.append(hook)


Build = Callable[[Context], object]
