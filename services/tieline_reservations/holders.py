"""Which non-firm requests are about at a given hour, so that a shortfall can name them without a search."""

from collections.abc import Iterator

from tieline.terms import Priority
from tieline_reservations.booking import Booking, hours_of


def _bucket_hours(level: int) -> int:
    return 1 if level <= Priority.HOURLY.level else 24


class NonFirmHolders:
    """Requests must be added in queue order."""

    def __init__(self) -> None:
        self._ids: dict[tuple[int, int], dict[str, None]] = {}

    def add(self, booking: Booking) -> None:
        for bucket in self._buckets(booking):
            self._ids.setdefault(bucket, {})[booking.request.request_id] = None

    def remove(self, booking: Booking) -> None:
        for bucket in self._buckets(booking):
            del self._ids[bucket][booking.request.request_id]
            if not self._ids[bucket]:
                del self._ids[bucket]

    def latest_first(self, level: int, hour: int) -> Iterator[str]:
        return reversed(self._ids.get((level, hour // _bucket_hours(level)), {}))

    @staticmethod
    def _buckets(booking: Booking) -> list[tuple[int, int]]:
        priority = booking.request.priority
        if priority.is_firm:
            return []
        (start, stop), level = hours_of(booking.request), priority.level
        size = _bucket_hours(level)
        return [(level, bucket) for bucket in range(start // size, (stop - 1) // size + 1)]
