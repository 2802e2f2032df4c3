import pytest

from tests.support.redis_server import real_server


@pytest.fixture(scope="module")
def redis_url(tmp_path_factory):
    with real_server(tmp_path_factory.mktemp("server")) as url:
        yield url
