"""Which transfers to look at when. A table's own `due` index would cost more than the rest of a sample."""

import heapq

from tieline_telemetry.seconds import NEVER


class WakeList:
    """Derived from the stored rows. Transfers share whole seconds, so the heap stays a few entries long."""

    def __init__(self) -> None:
        self._keys: dict[float, set[str]] = {}
        self._seconds: list[float] = []

    def move(self, key: str, old: float, new: float) -> None:
        if (keys := self._keys.get(old)) is not None:
            keys.discard(key)
        if (keys := self._keys.get(new)) is not None:
            keys.add(key)
        elif new < NEVER:
            self._keys[new] = {key}
            heapq.heappush(self._seconds, new)

    def take_due(self, now: float) -> list[str]:
        due: list[str] = []
        while self._seconds and self._seconds[0] <= now:
            due += self._keys.pop(heapq.heappop(self._seconds))
        return sorted(due)
