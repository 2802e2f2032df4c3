"""The request signals of the simulated dynamic transfers."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from zlib import crc32

from tieline.calendar import steps
from tieline.messages.tag_model import Tag, TagRecord, mw_at
from tieline.messages.tags import CancelTag, TerminateTag
from tieline.messages.telemetry import RequestSampled
from tieline_cli.simulator.grid import Grid, as_scheduled

_CYCLE = timedelta(seconds=4)
_SWING = 0.03
_SWING_SECONDS = 1500


def requested_mw(tag: Tag, moment: datetime) -> Decimal:
    """A dynamic tag's request swings slowly about its energy profile."""
    if tag.transfer_id is None:
        return as_scheduled(tag, moment)
    phase = 2 * math.pi * moment.timestamp() / _SWING_SECONDS + crc32(tag.transfer_id.encode()) % 7
    return Decimal(f"{mw_at(tag.energy, moment) * (1 + _SWING * math.sin(phase)):.2f}")


class Entities:
    """Those who send the signals. Their plant follows a curtailment at the same pace as any other."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._tags: dict[str, TagRecord] = {}

    def hear(self, record: TagRecord) -> None:
        if record.tag.transfer_id:
            self._tags[record.tag.tag_id] = record

    def samples(self, after: datetime, until: datetime) -> list[RequestSampled]:
        self._tags = {tag_id: record for tag_id, record in sorted(self._tags.items()) if not record.is_over(after)}
        return [
            self._sample(record.tag, moment)
            for moment in steps(after + _CYCLE, until + _CYCLE, _CYCLE)
            for record in self._tags.values()
            if record.tag.start <= moment < record.ends_at
        ]

    def endings(self, now: datetime) -> list[CancelTag | TerminateTag]:
        """A transfer whose signal just stopped would be held at its last value, and counted, until its tag ran out."""
        return [
            CancelTag(tag_id=tag_id, customer=record.tag.customer)
            if record.tag.start > now
            else TerminateTag(tag_id=tag_id, customer=record.tag.customer, at=now)
            for tag_id, record in self._tags.items()
            if not record.is_over(now)
        ]

    def _sample(self, tag: Tag, moment: datetime) -> RequestSampled:
        request = requested_mw(tag, moment)
        moved = self._grid.moved_mw(tag.tag_id, moment)
        metered = request + moved
        limits = [self._tags[tag.tag_id].limit_mw(when) for when in (moment - self._grid.ramp, moment)]
        if None not in limits:  # once the ramp is over, the swing must not carry it past the limit
            metered = min(metered, Decimal(max(limit or 0 for limit in limits)))
        return RequestSampled(
            transfer_id=tag.transfer_id or "",
            at=moment,
            request_mw=float(request),
            metered_mw=round(max(0.0, float(metered)), 2),
        )
