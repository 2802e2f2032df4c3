"""Messages as plain JSON: `{"type", "version", "id", "time", "cause", "body"}`."""

from collections.abc import Mapping
from typing import Any

import orjson
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config
from typing_extensions import NotRequired, TypedDict  # noqa: UP035  (pydantic needs this one before Python 3.12)

from tieline.errors import BadInput, faults_of
from tieline.messages.base import Envelope
from tieline.model import Id, Instant
from tieline.routing.table import ROUTE_OF_TYPE

FIELD = b"message"
MOST_INPUT_BYTES = 1 << 20
MOST_ENTRY_BYTES = 32 << 20


@with_config(ConfigDict(extra="forbid"))
class _Entry(TypedDict):
    type: str
    version: int
    id: Id
    time: Instant
    cause: NotRequired[Id | None]
    body: Any


_check_entry = TypeAdapter(_Entry).validator.validate_python


def encode(envelope: Envelope) -> bytes:
    body = envelope.body
    return orjson.dumps(
        {
            "type": body.TYPE,
            "version": body.VERSION,
            "id": envelope.id,
            "time": envelope.time,
            "cause": envelope.cause,
            "body": orjson.Fragment(body.__pydantic_serializer__.to_json(body)),
        },
        option=orjson.OPT_UTC_Z,
    )


def decode(raw: bytes) -> Envelope:
    """Read an entry, or raise BadInput with every fault in it."""
    if len(raw) > MOST_ENTRY_BYTES:
        raise BadInput(f"the entry has {len(raw):,} bytes; an input may have {MOST_INPUT_BYTES:,}")
    try:
        document = orjson.loads(raw)
    except orjson.JSONDecodeError as error:
        raise BadInput(f"not JSON: {error}") from None
    return from_document(document, len(raw))


def from_document(document: object, size: int = 0) -> Envelope:
    """Read an entry that is already parsed from `size` bytes of JSON."""
    if not isinstance(document, dict):
        raise BadInput("a message is a JSON object with type, version, id, time and body")
    try:
        entry = _check_entry(document)
    except ValidationError as error:
        raise BadInput(*faults_of(error)) from None
    route = ROUTE_OF_TYPE.get(entry["type"])
    if route is None:
        raise BadInput(f"type: no such message type (got {entry['type']!r:.60})")
    if not 1 <= entry["version"] <= route.message.VERSION:
        raise BadInput(f"version: this release reads {entry['type']} up to version {route.message.VERSION}")
    if size > MOST_INPUT_BYTES and route.is_input:
        raise BadInput(f"the entry has {size:,} bytes; an input may have {MOST_INPUT_BYTES:,}")
    try:
        body = route.message.__pydantic_validator__.validate_python(entry["body"])
    except ValidationError as error:
        raise BadInput(*faults_of(error, "body")) from None
    return Envelope(entry["id"], entry["time"], body, entry.get("cause"))


def fields_as_json(fields: Mapping[bytes, bytes]) -> bytes:
    """Keep an entry that is not a message. Each byte becomes the character with its number, so none is lost."""
    return orjson.dumps({name.decode("latin-1"): value.decode("latin-1") for name, value in fields.items()})
