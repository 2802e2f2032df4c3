import time
from contextlib import closing

from prometheus_client import CollectorRegistry

from tieline.runtime.address import Address
from tieline.runtime.client import StreamClient
from tieline.runtime.embedded import EmbeddedServer
from tieline.runtime.site_metrics import SiteMetrics
from tieline.site.folder import load_site
from tieline_cli.example import EXAMPLE_SITE


def test_redis_shows_what_no_service_can(tmp_path):
    with (
        closing(EmbeddedServer(tmp_path, settings=["maxmemory 64mb"])) as server,
        closing(StreamClient(Address.parse(server.start()), load_site(EXAMPLE_SITE))) as client,
    ):
        registry, redis, out = CollectorRegistry(), client.redis, client.keys.of("out:tags")
        registry.register(SiteMetrics(client))

        def figure(name, **labels):
            return registry.get_sample_value(f"tieline_{name}", labels)

        client.write([(["in:tags", "dead-letters"], b"x")] * 2)
        entry_id = redis.xadd(out, {"message": "x"}, f"{int(time.time() - 600) * 1000}-0")
        assert figure("stored_dead_letters") == 2
        assert (figure("inbox_served", worker="tags"), figure("inbox_fill_ratio", worker="tags")) == (0, 2 / 200_000)
        assert 0 < figure("redis_memory_bytes") < figure("redis_memory_limit_bytes") == 64 << 20
        assert figure("reader_lag_seconds", stream="tags") == 0
        redis.xgroup_create(out, "scheduling", "0")
        assert figure("reader_lag_seconds", stream="tags") >= 600
        redis.xreadgroup("scheduling", "a", {out: ">"})
        assert figure("reader_lag_seconds", stream="tags") >= 600
        redis.xack(out, "scheduling", entry_id)
        assert (figure("reader_lag_seconds", stream="tags"), figure("redis_up")) == (0, 1)
        server.close()
        assert (figure("redis_up"), figure("stored_dead_letters")) == (0, None)
