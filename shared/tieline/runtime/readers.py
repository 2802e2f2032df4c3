"""How far each consumer group of a stream has got."""

from collections.abc import Mapping
from typing import Any

from tieline.runtime.keys import entry_order

_LAST_SEQUENCE = 2**64 - 1


def finished_through(stream_info: Mapping[str, Any]) -> dict[bytes, str]:
    """For each group in a reply to XINFO STREAM FULL, the position up to which it has acknowledged everything."""
    return {
        group["name"]: _just_before(group["pending"][0][0]) if group["pending"] else group["last-delivered-id"].decode()
        for group in stream_info["groups"]
    }


def _just_before(entry_id: bytes) -> str:
    milliseconds, sequence = entry_order(entry_id.decode())
    return f"{milliseconds}-{sequence - 1}" if sequence else f"{milliseconds - 1}-{_LAST_SEQUENCE}"
