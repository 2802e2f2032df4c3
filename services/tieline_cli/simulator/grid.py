"""How flows answer instructions: each change ramps in evenly and reaches a flowgate through its shift factors."""

from collections.abc import Callable
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from tieline.messages.tag_model import Tag, TagRecord, TagType, mw_at
from tieline.site.model import Site

Wanted = Callable[[Tag, datetime], Decimal]
_SECOND = timedelta(seconds=1)


def as_scheduled(tag: Tag, moment: datetime) -> Decimal:
    return Decimal(mw_at(tag.energy, moment))


class Grid:
    """`wanted` is what a tag would carry if nothing limited it."""

    def __init__(self, site: Site, wanted: Wanted = as_scheduled) -> None:
        self._site, self._wanted = site, wanted
        self.ramp = site.relief.ramp
        self._instructed: dict[str, tuple[TagRecord, list[datetime]]] = {}

    def hear(self, record: TagRecord) -> None:
        if record.limits or record.tag.tag_type is TagType.EMERGENCY:
            self._instructed[record.tag.tag_id] = (record, record.changes())
        else:
            self._instructed.pop(record.tag.tag_id, None)

    def moved_mw(self, tag_id: str, now: datetime) -> Decimal:
        """How far a tag's power now stands from where it would be without us. An even ramp is a moving average."""
        if tag_id not in self._instructed:
            return Decimal(0)
        record, changes = self._instructed[tag_id]
        since = now - self.ramp
        edges = (since, *(edge for edge in changes if since < edge < now), now)
        moved = sum(self._ordered_mw(record, start) * ((stop - start) // _SECOND) for start, stop in pairwise(edges))
        return Decimal(moved) / (self.ramp // _SECOND)

    def effects_mw(self, now: datetime) -> dict[str, Decimal]:
        """What our actions add to each flowgate's flow."""
        effects = dict.fromkeys(self._site.flowgate_by_id, Decimal(0))
        for tag_id, (record, _) in list(self._instructed.items()):
            if record.ends_at + self.ramp < now:
                del self._instructed[tag_id]
            elif moved := self.moved_mw(tag_id, now):
                for flowgate_id, factors in self._site.factors_by_flowgate.items():
                    effects[flowgate_id] += moved * (
                        factors.get(record.tag.source, 0) - factors.get(record.tag.sink, 0)
                    )
        return effects

    def _ordered_mw(self, record: TagRecord, moment: datetime) -> Decimal:
        if record.tag.tag_type is TagType.EMERGENCY:
            return Decimal(record.flow_mw(moment))
        limit = record.limit_mw(moment)
        return Decimal(0) if limit is None else min(Decimal(0), limit - self._wanted(record.tag, moment))
