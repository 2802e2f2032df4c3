"""Two other ways to drive the telemetry service, to measure the runtime against. Each runs until it is ended."""

import asyncio
import sys
from contextlib import closing

from faststream import FastStream
from faststream.redis import RedisBroker, RedisStreamMessage, StreamSub

from tieline.machine.engine import Engine
from tieline.routing.route import Inbox
from tieline.routing.streams import Worker
from tieline.runtime.address import Address
from tieline.runtime.broker import BATCH_ENTRIES
from tieline.runtime.commit import CommitPlan
from tieline.runtime.deployment import Deployment
from tieline.runtime.keys import GROUP, Keys
from tieline.runtime.lease import Lease
from tieline.runtime.member import keep_collections_short
from tieline.runtime.scripts import script_text
from tieline.site.folder import load_site
from tieline_telemetry.service import build

WORKER = Worker(Inbox.TELEMETRY)


def per_message(engine: Engine, keys: Keys, redis_url: str) -> None:
    """As FastStream is usually written: a handler saves its state and publishes, and FastStream acknowledges."""
    broker = RedisBroker(redis_url, logger=None)

    @broker.subscriber(stream=StreamSub(keys.inbox(WORKER), group=GROUP, consumer="one", max_records=BATCH_ENTRIES))
    async def handle(message: RedisStreamMessage) -> None:
        entry = message.raw_message
        engine.apply_entry(entry["message_ids"][0].decode(), entry["data"])
        batch, redis = engine.take_batch(), await broker.connect()
        if written := {field: row for field, row in batch.changes.items() if row is not None}:
            await redis.hset(keys.state(WORKER), mapping=written)
        if deleted := batch.changes.keys() - written.keys():
            await redis.hdel(keys.state(WORKER), *deleted)
        for streams, raw in batch.outputs:
            for stream in streams:
                await broker.publish(raw, stream=keys.of(stream))

    asyncio.run(FastStream(broker, logger=None).run())


def bare_loop(engine: Engine, keys: Keys, redis_url: str, plan: CommitPlan) -> None:
    """The same batches and the same commit, with no FastStream, event loop, metrics, health or lease renewal."""
    with closing(Address.parse(redis_url).client()) as redis:
        commit = redis.register_script(script_text("commit"))
        while True:
            for _, entries in redis.xreadgroup(GROUP, "one", {keys.inbox(WORKER): ">"}, BATCH_ENTRIES, 500) or ():
                entry_ids = [entry_id.decode() for entry_id, _ in entries]
                for entry_id, (_, fields) in zip(entry_ids, entries, strict=True):
                    engine.apply_entry(entry_id, fields)
                if refusal := commit(*plan.next(entry_ids, engine.take_batch())):
                    raise RuntimeError(refusal)


def main(arm: str) -> None:
    deployment = Deployment()
    site, redis_url = load_site(deployment.site), deployment.redis_url
    keys, lease = Keys(site.id), Lease(Address.parse(redis_url).client(), site, WORKER, deployment.clock)
    keep_collections_short()
    claim = lease.claim()
    engine = Engine(site, WORKER, build, lease.load_state())
    if arm == per_message.__name__:
        per_message(engine, keys, redis_url)
    else:
        bare_loop(engine, keys, redis_url, CommitPlan(keys, WORKER, lease.member, claim.epoch, claim.cursor))


if __name__ == "__main__":
    main(sys.argv[1])
