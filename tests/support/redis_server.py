"""A real server for tests: in a container where a Docker engine answers, and the embedded one otherwise."""

from contextlib import closing, contextmanager
from functools import cache

import docker

from tieline.runtime.embedded import EmbeddedServer

IMAGE = "redis:7.4-alpine"


@cache
def docker_answers():
    try:
        with closing(docker.from_env(timeout=3)) as client:
            return client.ping()
    except Exception:
        return False


@contextmanager
def real_server(folder):
    if docker_answers():
        from testcontainers.redis import RedisContainer

        container = RedisContainer(IMAGE).with_bind_ports(6379, ("127.0.0.1", None))
        with container:
            yield f"redis://{container.get_container_host_ip()}:{container.get_exposed_port(6379)}/0"
    else:
        with closing(EmbeddedServer(folder)) as server:
            yield server.start()
