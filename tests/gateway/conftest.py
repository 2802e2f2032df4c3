from itertools import count

import pytest

from tests.gateway.running import running_gateway
from tests.support.redis_server import real_server

_SITES = count()


@pytest.fixture(scope="package")
def redis_url(tmp_path_factory):
    with real_server(tmp_path_factory.mktemp("redis")) as url:
        yield url


@pytest.fixture(scope="module")
def gateway(redis_url, tmp_path_factory):
    """With a token for each role, and for the customers ALPHA and BETA. The tests of a module share it."""
    with running_gateway(tmp_path_factory.mktemp("gateway"), redis_url, f"site-{next(_SITES)}") as running:
        yield running
