"""Every message, and the latest standing of every entity."""

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Integer, Text, text

revision = "0001"
down_revision = None


def _index_where_given(name: str, table: str, *columns: str) -> None:
    given = text(f"{columns[0]} IS NOT NULL")
    op.create_index(name, table, columns, sqlite_where=given, postgresql_where=given)


def upgrade() -> None:
    serial = BigInteger().with_variant(Integer, "sqlite")
    op.create_table(
        "messages",
        Column("seq", serial, primary_key=True),
        Column("id", Text, nullable=False),
        Column("type", Text, nullable=False),
        Column("applied_ms", BigInteger, nullable=False),
        *(Column(name, Text) for name in ("cause", "subject", "customer", "operator")),
        Column("cited", Boolean, nullable=False),
        Column("message", Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("messages_by_id", "messages", ["id"], unique=True)
    op.create_index("messages_by_type", "messages", ["type", "applied_ms"])
    _index_where_given("messages_by_cause", "messages", "cause")
    _index_where_given("messages_by_subject", "messages", "subject", "type", "applied_ms")
    _index_where_given("messages_by_customer", "messages", "customer", "seq")
    _index_where_given("messages_by_operator", "messages", "operator", "seq")

    op.create_table(
        "entities",
        Column("seq", serial, primary_key=True),
        *(Column(name, Text, nullable=False) for name in ("kind", "key")),
        *(Column(name, BigInteger, nullable=False) for name in ("revision", "updated_ms")),
        *(Column(name, Text) for name in ("state", "category", "customer", "flowgate_id", "event_id", "month")),
        *(Column(name, BigInteger, nullable=False) for name in ("start_ms", "stop_ms", "open_until_ms")),
        Column("message", Text, nullable=False),
        Column("acknowledgement", Text),
        sqlite_autoincrement=True,
    )
    op.create_index("entities_by_key", "entities", ["key", "kind"], unique=True)
    op.create_index("entities_in_order", "entities", ["kind", "seq"])
    op.create_index("entities_open", "entities", ["kind", "open_until_ms"])
    _index_where_given("entities_by_customer", "entities", "customer", "kind", "seq")
    _index_where_given("entities_by_event", "entities", "event_id", "kind")
