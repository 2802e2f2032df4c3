"""What a sender is told when Redis cannot take its input."""

from contextlib import closing

import pytest
from redis import OutOfMemoryError, ResponseError

from tests.support.desk import small_site
from tieline.runtime.address import Address
from tieline.runtime.client import NotReplicated, StreamClient


@pytest.fixture
def client(redis_url):
    with closing(StreamClient(Address.parse(redis_url), small_site())) as client:
        client.redis.flushall()
        yield client
        client.redis.config_set("maxmemory", 0, "min-replicas-to-write", 0)


def test_inputs_sent_together_are_stored_all_or_none_when_memory_runs_out(client):
    client.redis.config_set("maxmemory", client.redis.info("memory")["used_memory"] + (2 << 20))
    with pytest.raises(OutOfMemoryError):
        client.write([(("in:tags",), bytes(10_000))] * 1000)
    assert list(client.entries("in:tags")) == []


def test_a_write_that_fails_inside_its_transaction_is_not_acknowledged(client):
    client.redis.set(client.keys.of("in:tags"), "oops")
    with pytest.raises(ResponseError, match="WRONGTYPE"):
        client.write([(("in:tags",), b"{}")])


def test_an_input_that_no_replica_confirms_is_not_acknowledged(client, redis_url, monkeypatch):
    monkeypatch.setattr("tieline.runtime.client._REPLICA_WAIT_MS", 10)
    careful = StreamClient(Address.parse(redis_url), client.site, wait_for_replicas=1)
    with closing(careful), pytest.raises(NotReplicated, match="0 of 1 replicas"):
        careful.write([(("in:tags",), b"{}")])


def test_a_sender_hangs_up_on_a_primary_that_has_lost_its_replicas(client):
    client.redis.config_set("min-replicas-to-write", 1)
    connection = client.redis.client_id()
    with pytest.raises(ResponseError, match="NOREPLICAS"):
        client.write([(("in:tags",), b"{}")])
    assert client.redis.client_id() != connection
