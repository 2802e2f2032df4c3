"""The tags that can flow, each as it would without dispatch's own limits."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from tieline.machine.context import Context
from tieline.messages.tag_model import Block, TagRecord
from tieline.messages.tags import RELIEF_HOLDER
from tieline.messages.telemetry import TransferUseReported
from tieline.model import MOST_MW, Instant
from tieline.terms import Priority


def whole_mw(mw: Decimal) -> int:
    return int(mw.to_integral_value(ROUND_HALF_UP))


class TagRow(NamedTuple):
    """Step n runs from edge n - 1 to edge n; the first and last steps are empty."""

    id: str
    revision: int
    customer: str
    source: str
    sink: str
    priority: Priority
    edges: tuple[Instant, ...]  # read back in UTC itself, which compares several times faster than an offset of 0
    counted_mw: tuple[int, ...]
    """What it counts by in a cut: its flow, or a dynamic tag's transmission."""
    expected_mw: tuple[int, ...]

    def mw_at(self, moment: datetime) -> int:
        return self.counted_mw[bisect_right(self.edges, moment)]

    def expected_at(self, moment: datetime) -> int:
        return self.expected_mw[bisect_right(self.edges, moment)]


def _row_of(record: TagRecord, flows_from: datetime, now: datetime) -> TagRow:
    tag, edges = record.tag, record.changes()

    def steps(blocks: Iterable[Block], elsewhere: int) -> list[int]:
        levels = [elsewhere] * (len(edges) + 1)
        for block in sorted(blocks, key=lambda block: -block.mw):
            first, last = bisect_left(edges, block.start) + 1, bisect_left(edges, block.stop) + 1
            levels[first:last] = [block.mw] * (last - first)
        return levels

    limits = steps((limit for limit in record.limits if limit.holder != RELIEF_HOLDER), MOST_MW)
    capacity = list(map(min, steps(tag.transmission, 0), limits))
    first, last = bisect_left(edges, flows_from) + 1, bisect_left(edges, record.ends_at) + 1
    capacity = [mw if first <= step < last else 0 for step, mw in enumerate(capacity)]
    expected = list(map(min, steps(tag.energy, 0), capacity))
    counted = capacity if tag.is_dynamic else expected
    past = max(bisect_left(edges, now) - 1, 0)
    kept = [
        step
        for step in range(past + 1, len(edges) + 1)
        if step == past + 1 or (counted[step], expected[step]) != (counted[step - 1], expected[step - 1])
    ]
    return TagRow(
        *(tag.tag_id, record.revision, tag.customer, tag.source, tag.sink, record.priority),
        edges=tuple(edges[step - 1] for step in kept),
        counted_mw=(0, *(counted[step] for step in kept)),
        expected_mw=(0, *(expected[step] for step in kept)),
    )


def _ends_at(row: TagRow) -> datetime:
    return row.edges[-1]


def _origin(customer: str, point: str) -> str:
    return f"{customer}\n{point}"


class TagBook:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.rows = context.table("tags", TagRow, due=_ends_at, group=lambda row: _origin(row.customer, row.source))
        self._use_mw = context.table("use", int)

    def note(self, record: TagRecord) -> bool:
        """True if what the tag can carry has changed."""
        tag_id, old = record.tag.tag_id, self.rows.get(record.tag.tag_id)
        if old and old.revision >= record.revision:
            return False
        if record.flows_from is None or record.is_over(self._context.now):
            self._forget(tag_id)
            return old is not None
        row = _row_of(record, record.flows_from, self._context.now)
        self.rows.put(tag_id, row)
        return old is None or row != old._replace(revision=row.revision)

    def note_use(self, report: TransferUseReported) -> None:
        if report.tag_id in self.rows:
            self._use_mw.put(report.tag_id, max(whole_mw(report.use_mw), 0))

    def use_mw(self, row: TagRow, moment: datetime) -> int:
        """A dynamic tag's reported use stands for the present; for a later time there is only its energy profile."""
        reported = self._use_mw.get(row.id) if moment <= self._context.now else None
        return row.expected_at(moment) if reported is None else min(reported, row.mw_at(moment))

    def flowing(self, rows: Iterable[TagRow], moment: datetime) -> Iterator[tuple[TagRow, int, int]]:
        """Each row that counts at `moment`, with its `mw_at` and `use_mw`. A plan waits while this reads them all."""
        reported = self._use_mw.by_key if moment <= self._context.now else {}
        for row in rows:
            step = bisect_right(row.edges, moment)
            if mw := row.counted_mw[step]:
                yield row, mw, min(reported[row.id], mw) if row.id in reported else row.expected_mw[step]

    def sourced_at(self, customer: str, point: str) -> list[TagRow]:
        return self.rows.in_group(_origin(customer, point))

    def forget_ended(self) -> list[str]:
        ended = [tag_id for tag_id, _ in self.rows.due(self._context.now)]
        for tag_id in ended:
            self._forget(tag_id)
        return ended

    def _forget(self, tag_id: str) -> None:
        self.rows.delete(tag_id)
        self._use_mw.delete(tag_id)
