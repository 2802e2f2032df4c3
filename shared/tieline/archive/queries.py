"""Questions about what is stored. A page's cursor is a row's number, which never changes."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Generic, TypeVar

import orjson
from sqlalchemy import ColumnElement, Connection, Row, Table, select

from tieline import wire
from tieline.archive.database import Database
from tieline.archive.kinds import Kind
from tieline.archive.schema import entities, messages, moment_of, ms_of
from tieline.messages.base import Envelope

T = TypeVar("T")
Condition = ColumnElement[bool]
_ROWS_AT_A_TIME = 2000


@dataclass(frozen=True)
class StoredMessage:
    seq: int
    type: str
    applied_at: datetime
    subject: str | None
    customer: str | None
    text: str

    @cached_property
    def envelope(self) -> Envelope:
        return _decoded(self.text)


@dataclass(frozen=True)
class Entity:
    key: str
    state: str | None
    customer: str | None
    open_until_ms: int
    text: str
    acknowledgement: str | None

    @cached_property
    def envelope(self) -> Envelope:
        return _decoded(self.text)

    def is_open(self, now: datetime) -> bool:
        return self.open_until_ms > ms_of(now)


@dataclass(frozen=True)
class Paging:
    limit: int = 100
    cursor: int | None = None
    newest_first: bool = False


@dataclass(frozen=True)
class Page(Generic[T]):
    items: list[T]
    next_cursor: int | None


@dataclass(frozen=True)
class EntityFilter:
    """`since` and `until` choose the entities whose span touches that period."""

    keys: Collection[str] | None = None
    key_contains: str | None = None
    states: Collection[str] = ()
    category: str | None = None
    customer: str | None = None
    flowgate_id: str | None = None
    event_id: str | None = None
    month: str | None = None
    open_at: datetime | None = None
    closed_at: datetime | None = None
    since: datetime | None = None
    until: datetime | None = None

    @property
    def order(self) -> ColumnElement[int]:
        """Few entities are open. The `+ 0` keeps a planner from walking all of them in order to find those few."""
        return entities.c.seq + 0 if self.open_at else entities.c.seq

    def conditions(self) -> Iterator[Condition]:
        row = entities.c
        yield from _equal(entities, self, ("category", "customer", "flowgate_id", "event_id", "month"))
        if self.keys is not None:
            yield row.key.in_(self.keys)
        if self.key_contains:
            yield row.key.icontains(self.key_contains, autoescape=True)
        if self.states:
            yield row.state.in_(self.states)
        if self.open_at:
            yield row.open_until_ms > ms_of(self.open_at)
        if self.closed_at:
            yield row.open_until_ms <= ms_of(self.closed_at)
        if self.since:
            yield row.stop_ms >= ms_of(self.since)
        if self.until:
            yield row.start_ms < ms_of(self.until)


@dataclass(frozen=True)
class MessageFilter:
    types: Collection[str] | None = None
    id: str | None = None
    subject: str | None = None
    cause: str | None = None
    customer: str | None = None
    operator: str | None = None
    since: datetime | None = None
    until: datetime | None = None

    def conditions(self) -> Iterator[Condition]:
        row = messages.c
        yield from _equal(messages, self, ("id", "subject", "cause", "customer", "operator"))
        if self.types is not None:
            yield row.type.in_(self.types)
        if self.since:
            yield row.applied_ms >= ms_of(self.since)
        if self.until:
            yield row.applied_ms < ms_of(self.until)


def _equal(table: Table, wanted: object, names: Sequence[str]) -> Iterator[Condition]:
    return (table.c[name] == value for name in names if (value := getattr(wanted, name)) is not None)


def _decoded(text: str) -> Envelope:
    # Without its size, since defaults written out in full can take a valid input past the limit for inputs.
    return wire.from_document(orjson.loads(text))


def _message(row: Row[Any]) -> StoredMessage:
    return StoredMessage(row.seq, row.type, moment_of(row.applied_ms), row.subject, row.customer, row.message)


def _entity(row: Row[Any]) -> Entity:
    return Entity(row.key, row.state, row.customer, row.open_until_ms, row.message, row.acknowledgement)


class Archive:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def entity(self, kind: Kind, key: str) -> Entity | None:
        return next(iter(self.entities(kind, EntityFilter(keys=[key]), Paging(1)).items), None)

    def entities(self, kind: Kind, wanted: EntityFilter, paging: Paging) -> Page[Entity]:
        page = self._page(entities, [entities.c.kind == kind.name, *wanted.conditions()], wanted.order, paging)
        return Page([_entity(row) for row in page.items], page.next_cursor)

    def all_entities(self, kind: Kind, wanted: EntityFilter) -> Iterator[Entity]:
        return map(_entity, self._all(entities, [entities.c.kind == kind.name, *wanted.conditions()], wanted.order))

    def message(self, message_id: str) -> StoredMessage | None:
        return next(iter(self.with_ids([message_id])), None)

    def with_ids(self, message_ids: Collection[str]) -> list[StoredMessage]:
        return [_message(row) for row in self._all(messages, [messages.c.id.in_(message_ids)], messages.c.seq)]

    def messages(self, wanted: MessageFilter, paging: Paging) -> Page[StoredMessage]:
        page = self._page(messages, list(wanted.conditions()), messages.c.seq, paging)
        return Page([_message(row) for row in page.items], page.next_cursor)

    def all_messages(self, wanted: MessageFilter, *also: Condition) -> Iterator[StoredMessage]:
        return map(_message, self._all(messages, [*wanted.conditions(), *also], messages.c.seq))

    def last_message(self, wanted: MessageFilter, *also: Condition) -> StoredMessage | None:
        latest = select(messages).where(*wanted.conditions(), *also)
        row = self._connection.execute(latest.order_by(messages.c.applied_ms.desc(), messages.c.seq.desc()).limit(1))
        return next(map(_message, row.all()), None)

    def latest_time(self) -> datetime | None:
        latest = self._connection.scalar(select(messages.c.applied_ms).order_by(messages.c.seq.desc()).limit(1))
        return None if latest is None else moment_of(latest)

    def _page(
        self, table: Table, conditions: list[Condition], seq: ColumnElement[int], paging: Paging
    ) -> Page[Row[Any]]:
        if paging.cursor is not None:
            conditions = [*conditions, seq < paging.cursor if paging.newest_first else seq > paging.cursor]
        # Numbers first, so that only the rows of the page are read whole.
        numbers = select(seq).where(*conditions).order_by(seq.desc() if paging.newest_first else seq)
        found = self._connection.scalars(numbers.limit(paging.limit + 1)).all()
        rows = self._connection.execute(select(table).where(table.c.seq.in_(found[: paging.limit]))).all()
        in_order = sorted(rows, key=lambda row: row.seq, reverse=paging.newest_first)
        return Page(in_order, found[paging.limit - 1] if len(found) > paging.limit else None)

    def _all(self, table: Table, conditions: list[Condition], seq: ColumnElement[int]) -> Iterator[Row[Any]]:
        rows = select(table).where(*conditions).order_by(seq)
        with self._connection.execute(rows.execution_options(yield_per=_ROWS_AT_A_TIME)) as found:
            yield from found


@contextmanager
def opened(database_url: str) -> Iterator[Archive]:
    with closing(Database(database_url)) as database, database.reading() as connection:
        yield Archive(connection)
