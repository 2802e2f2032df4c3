"""The counting service behind a link on which every batch takes two seconds to arrive."""

import asyncio
import runpy
import sys

from redis.asyncio import Redis

RUN_WITH_SLOW_READS = (sys.executable, "-m", "tests.runtime.slow_reads")

if __name__ == "__main__":
    read = Redis.xreadgroup

    async def read_slowly(*arguments, **options):
        reply = await read(*arguments, **options)
        await asyncio.sleep(2.2)
        return reply

    Redis.xreadgroup = read_slowly
    runpy.run_module("tests.runtime.counting", run_name="__main__")
