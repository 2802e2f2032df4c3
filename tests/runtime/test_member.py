"""A real process on a real server, under faults."""

import json
import signal
import time
from contextlib import closing
from datetime import UTC, datetime

import httpx
import pytest
from redis import OutOfMemoryError

from tests.runtime.counting import RUN, approval
from tests.runtime.slow_reads import RUN_WITH_SLOW_READS
from tests.support.cluster import cluster, eventually
from tests.support.desk import small_site
from tieline import wire
from tieline.messages.base import Envelope
from tieline.messages.system import AlarmCleared
from tieline.runtime.client import Backlogged
from tieline.runtime.deployment import Clock
from tieline.runtime.embedded import EmbeddedServer


@pytest.fixture
def running(tmp_path):
    with closing(EmbeddedServer(tmp_path / "data")) as server:
        site = small_site(streams={"most_backlog": 1000})
        with cluster(tmp_path, site, "tags", clock=Clock.WALL, redis_url=server.start(), run=RUN) as running:
            running.server = server
            yield running


def send(running, numbers):
    running.client.send([Envelope(f"id-{n}", datetime.now(UTC), approval(n)) for n in numbers])


def counted(running):
    running.client.wait_until_quiet(running.workers)
    running.collect()
    return [said.alarm_id for said in running.said(AlarmCleared)]


def in_order(count):
    return [f"{n + 1} {n}" for n in range(count)]


def members(running):
    return {member.duty: member for member in running.client.status()[0].members}


def page(member, path):
    return httpx.get(f"http://127.0.0.1:{member.port}{path}", trust_env=False)


def test_a_frozen_owner_is_replaced_and_wakes_as_a_standby(running):
    first = running.supervisor.children["tags"]
    second = running.supervisor.start_worker(running.workers[0], name="second")
    eventually(lambda: "standby" in members(running))
    send(running, range(900))
    first.send_signal(signal.SIGSTOP)
    counted(running)
    send(running, range(900, 1000))
    assert counted(running) == in_order(1000)
    first.send_signal(signal.SIGCONT)
    send(running, range(1000, 1100))
    eventually(lambda: {d: m.pid for d, m in members(running).items()} == {"owner": second.pid, "standby": first.pid})
    assert counted(running) == in_order(1100)


def test_a_service_outlives_a_server_crash_and_a_deleted_group_and_its_health_says_so(running):
    owner = members(running)["owner"]
    send(running, range(500))
    running.server.process.kill()
    running.server.process.wait()
    eventually(lambda: page(owner, "/health").status_code == 503)
    assert "Error" in page(owner, "/health").json()["trouble"]
    running.server.start()
    running.client.redis.connection_pool.disconnect()
    assert counted(running) == in_order(500)
    running.client.redis.xgroup_destroy(running.client.keys.of("in:tags"), "tieline")
    send(running, range(400, 600))
    assert counted(running) == in_order(600)
    eventually(lambda: page(owner, "/health").status_code == 200)
    assert 'tieline_counted{worker="tags"} 600.0' in page(owner, "/metrics").text


def test_entries_delivered_to_someone_else_are_read_again(running):
    inbox = running.client.keys.of("in:tags")
    theft = running.client.redis.pipeline(transaction=True)
    theft.xadd(inbox, {"message": wire.encode(Envelope("id-0", datetime.now(UTC), approval(0)))})
    theft.xreadgroup("tieline", "someone", {inbox: ">"})
    theft.execute()
    assert counted(running) == in_order(1)


def test_a_graceful_stop_gives_up_the_lease_and_logs_only_json(running, tmp_path):
    running.client.redis.xadd(running.client.keys.of("in:tags"), {"data": b"\xff\nline"})
    send(running, ["break"])
    counted(running)
    child = running.supervisor.children["tags"]
    child.terminate()
    assert child.wait(20) == 0
    assert not running.client.redis.exists(running.client.keys.lease(running.workers[0]))
    lines = [json.loads(line) for line in (tmp_path / "logs" / "tags.log").read_text().splitlines()]
    assert [line["event"] for line in lines] == ["started", "now the owner", "dead letter", "dead letter", "stopped"]
    assert "ZeroDivisionError" in lines[3]["traceback"]
    assert json.loads(running.dead_letters[0].original)["data"].encode("latin-1") == b"\xff\nline"
    send(running, range(1000))
    with pytest.raises(Backlogged, match="tags has 1,0"):
        send(running, [1000])


def test_a_backlog_from_an_outage_is_handled_as_late(tmp_path, redis_url):
    with cluster(tmp_path, small_site(), clock=Clock.WALL, redis_url=redis_url, run=RUN) as running:
        running.workers = running.client.workers[:1]
        old = {"message": wire.encode(Envelope("old", datetime.now(UTC), approval("old")))}
        running.client.redis.xadd(running.client.keys.of("in:tags"), old, id=f"{int(time.time() - 3600) * 1000}-0")
        running.supervisor.start_worker(running.workers[0])
        counted(running)
        send(running, ["new"])
        assert counted(running) == ["1 old late", "2 new"]


def test_a_service_that_starts_while_memory_is_full_finishes_what_was_accepted(running):
    redis = running.client.redis
    running.supervisor.close()
    send(running, range(100))
    redis.config_set("maxmemory", 1)
    with pytest.raises(OutOfMemoryError):
        send(running, [100])
    running.supervisor.restart("tags")
    assert counted(running) == in_order(100)


def test_a_batch_that_is_slow_to_arrive_is_waited_for_in_the_end(tmp_path, redis_url):
    site = small_site(id="slow")
    with cluster(tmp_path, site, redis_url=redis_url, run=RUN_WITH_SLOW_READS) as running:
        running.workers = running.client.workers[:1]
        send(running, range(3))
        running.supervisor.start_worker(running.workers[0])
        assert counted(running) == in_order(3)
        assert "none is being delivered" in (tmp_path / "logs" / "tags.log").read_text()
