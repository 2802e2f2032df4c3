"""The message ids that a service has already applied."""

from datetime import datetime, timedelta

from tieline.calendar import MINUTE, ceil_to
from tieline.machine.context import Context
from tieline.model import Instant, Model


class _Bundle(Model):
    forget_at: Instant
    ids: tuple[str, ...]


class SeenIds:
    """Stored a bundle to a batch, which costs far less than a row for each id."""

    def __init__(self, context: Context) -> None:
        self._bundles = context.table("_seen", _Bundle, due=lambda bundle: bundle.forget_at)
        self._ids = {seen for bundle in self._bundles.values() for seen in bundle.ids}
        self._unsaved: dict[timedelta, list[str]] = {}

    def __contains__(self, message_id: str) -> bool:
        return message_id in self._ids

    def add(self, message_id: str, remembered_for: timedelta) -> None:
        self._ids.add(message_id)
        self._unsaved.setdefault(remembered_for, []).append(message_id)

    def save(self, now: datetime) -> None:
        """Call before the clock moves, so that when an id is forgotten never depends on batch boundaries."""
        for remembered_for, ids in self._unsaved.items():
            self._bundles.restore(ids[0], _Bundle(forget_at=ceil_to(now + remembered_for, MINUTE), ids=tuple(ids)))
        self._unsaved.clear()

    def forget_old(self, now: datetime) -> None:
        for key, bundle in self._bundles.due(now):
            self._ids.difference_update(bundle.ids)
            self._bundles.restore(key, None)
