"""Writes a batch. Writing it again changes nothing."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table, and_, case, delete, or_, select, update
from sqlalchemy.dialects import postgresql, sqlite

from tieline.archive.kinds import ALARMS
from tieline.archive.schema import entities, messages, ms_of
from tieline.messages.system import AcknowledgeAlarm, AlarmCleared
from tieline_history.rows import Entry, Row

_IDS_AT_A_TIME = 500


def store(connection: Connection, entries: Sequence[Entry]) -> None:
    changes = _not_yet_stored(connection, [entry for entry in entries if entry.entity or _changes_an_alarm(entry)])
    insert = _insert(connection, messages).on_conflict_do_nothing(index_elements=["id"])
    connection.execute(insert, [entry.message for entry in entries])
    standings: list[Row] = []
    for entry in changes:
        if entry.entity:
            standings.append(entry.entity)
        else:
            _keep_latest(connection, standings)
            standings = []
            _change_alarm(connection, entry)
    _keep_latest(connection, standings)
    for cited in _in_chunks(sorted({cited for entry in changes for cited in entry.cites})):
        connection.execute(update(messages).where(messages.c.id.in_(cited)).values(cited=True))


def drop_old(connection: Connection, message_type: str, before: datetime, most: int) -> int:
    old = select(messages.c.seq).where(
        messages.c.type == message_type, messages.c.applied_ms < ms_of(before), ~messages.c.cited
    )
    oldest = old.order_by(messages.c.applied_ms).limit(most)
    return connection.execute(delete(messages).where(messages.c.seq.in_(oldest))).rowcount


def _changes_an_alarm(entry: Entry) -> bool:
    return isinstance(entry.body, AlarmCleared | AcknowledgeAlarm)


def _in_chunks(ids: Sequence[str]) -> Iterator[Sequence[str]]:
    return (ids[start : start + _IDS_AT_A_TIME] for start in range(0, len(ids), _IDS_AT_A_TIME))


def _insert(connection: Connection, table: Table) -> Any:
    return (sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert)(table)


def _not_yet_stored(connection: Connection, entries: Sequence[Entry]) -> list[Entry]:
    fresh: dict[str, Entry] = {}
    for entry in entries:
        fresh.setdefault(entry.message["id"], entry)
    for ids in _in_chunks(list(fresh)):
        for known in connection.scalars(select(messages.c.id).where(messages.c.id.in_(ids))):
            del fresh[known]
    return list(fresh.values())


def _keep_latest(connection: Connection, standings: Sequence[Row]) -> None:
    """A later time wins even with a lower revision, because a service counts from 1 again when an id is reused."""
    if not standings:
        return
    insert = _insert(connection, entities)
    new, old = insert.excluded, entities.c
    is_later = or_(
        new.updated_ms > old.updated_ms, and_(new.updated_ms == old.updated_ms, new.revision >= old.revision)
    )
    changed = {name: new[name] for name in standings[0]}
    upsert = insert.on_conflict_do_update(index_elements=["key", "kind"], set_=changed, where=is_later)
    connection.execute(upsert, standings)


def _change_alarm(connection: Connection, entry: Entry) -> None:
    alarm, applied_ms = entities.c, entry.message["applied_ms"]
    change = update(entities).where(alarm.kind == ALARMS.name, alarm.key == entry.message["subject"])
    if isinstance(entry.body, AlarmCleared):
        connection.execute(change.values(state="cleared", open_until_ms=0, stop_ms=applied_ms))
        return
    has_no_end = alarm.state == "happened"
    connection.execute(
        change.where(alarm.acknowledgement.is_(None)).values(
            acknowledgement=entry.message["message"],
            open_until_ms=case((has_no_end, 0), else_=alarm.open_until_ms),
            stop_ms=case((has_no_end, applied_ms), else_=alarm.stop_ms),
        )
    )
