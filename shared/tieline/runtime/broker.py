"""FastStream, set up to hand over raw batches of an inbox."""

from collections.abc import Awaitable, Callable
from typing import Any

from faststream import AckPolicy
from faststream.message import StreamMessage
from faststream.redis import RedisBroker, RedisSentinelBroker, StreamSub
from redis.asyncio.connection import SSLConnection

from tieline.runtime.address import Address
from tieline.runtime.keys import GROUP

BATCH_ENTRIES = 500
_BLOCK_MS = 500

Fields = dict[bytes, bytes]


def broker_at(address: Address) -> RedisBroker:
    options = dict(address.options)
    # FastStream's own `protocol` is a label for its schema; the client's goes in the URL.
    url = f"redis://unused?protocol={options.pop('protocol')}"
    common: dict[str, Any] = {"logger": None, "apply_types": False, "graceful_timeout": 15}
    if address.sentinels:
        return RedisSentinelBroker(
            url,
            sentinels=address.sentinels,
            sentinel_master_name=address.master,
            sentinel_kwargs=address.sentinel_options,
            **options | common,
        )
    if options.pop("ssl", False):
        options["connection_class"] = SSLConnection
    return RedisBroker(url, **options | common)


async def _keep_raw(message: Any) -> StreamMessage[Any]:
    return StreamMessage(raw_message=message, body=b"")


async def _hand_over(message: StreamMessage[Any]) -> Any:
    return message.raw_message


def subscribe(
    broker: RedisBroker, inbox: str, consumer: str, handle: Callable[[list[bytes], list[Fields]], Awaitable[None]]
) -> None:
    """Entries are neither parsed nor acknowledged here: one bad entry must not fail its neighbours."""
    stream = StreamSub(
        inbox, group=GROUP, consumer=consumer, batch=True, max_records=BATCH_ENTRIES, polling_interval=_BLOCK_MS
    )

    @broker.subscriber(stream=stream, parser=_keep_raw, decoder=_hand_over, ack_policy=AckPolicy.MANUAL, no_reply=True)
    async def on_batch(batch: Any) -> None:
        await handle(batch["message_ids"], batch["data"])
