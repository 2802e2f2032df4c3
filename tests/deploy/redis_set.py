"""Redis servers and Sentinels on loopback, started by the script that the containers run."""

import os
import subprocess
from contextlib import closing, contextmanager, suppress

from redis import RedisError

from tests.deploy.shipped import DEPLOY, documents, needs
from tests.support.cluster import eventually
from tieline.runtime.address import Address
from tieline.runtime.children import start_child, stop_children
from tieline.runtime.embedded import free_port

PASSWORDS = {user: f"{user}-0123456789abcdef" for user in ("services", "feed", "reader", "admin")}
VARIABLES = {f"REDIS_{user.upper()}_PASSWORD": password for user, password in PASSWORDS.items()}
START = ("sh", str(DEPLOY / "redis/start"))


def write_certificates(folder):
    folder.mkdir()
    new = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2"]
    authority = "-subj /CN=trial-ca -keyout ca.key -out ca.crt -addext keyUsage=keyCertSign"
    server = "-subj /CN=redis -keyout tls.key -out tls.crt -CA ca.crt -CAkey ca.key"
    names = " -addext subjectAltName=DNS:localhost -addext basicConstraints=CA:FALSE"
    for arguments in (authority, server + names):
        subprocess.run([*new, *arguments.split()], cwd=folder, check=True, capture_output=True)
    return folder


class RedisSet:
    def __init__(self, folder, servers, sentinels):
        self.folder, self.tls = folder, write_certificates(folder / "tls")
        ports = set()
        while len(ports) < servers + sentinels:
            ports.add(free_port())
        self.servers, self.sentinels = sorted(ports)[:servers], sorted(ports)[servers:]
        self.children = {}

    def environment(self, port):
        return {"PATH": os.environ["PATH"], **VARIABLES} | {
            "REDIS_HOST": "localhost",
            "REDIS_PORT": str(port),
            "REDIS_DATA": str(self.folder / str(port)),
            "REDIS_TLS": str(self.tls),
            "REDIS_MAXMEMORY": "256mb",
            "REDIS_SENTINELS": ",".join(f"localhost:{one}" for one in self.sentinels),
            "REDIS_FIRST_PRIMARY": f"localhost:{self.servers[0]}",
        }

    def start(self, port):
        (self.folder / str(port)).mkdir(exist_ok=True)
        with (self.folder / f"{port}.log").open("ab") as log:
            role = "server" if port in self.servers else "sentinel"
            self.children[port] = start_child([*START, role], log, self.environment(port))

    def url(self, user, port=None):
        address = f"localhost:{port or self.servers[0]}"
        return f"rediss://{user}:{PASSWORDS[user]}@{address}/0?ssl_ca_certs={self.tls / 'ca.crt'}"

    def sentinel_url(self, user="services"):
        """The URL of the Kubernetes manifests, with this set's addresses."""
        container = documents("deploy/kubernetes/every-service.yaml")[0]["spec"]["template"]["spec"]["containers"][0]
        url = next(one["value"] for one in container["env"] if one["name"] == "TIELINE_REDIS_URL")
        for number, port in enumerate(self.sentinels):
            url = url.replace(f"sentinel-{number}.sentinel:26379", f"localhost:{port}")
        url = url.replace("services", user).replace("$(REDIS_PASSWORD)", PASSWORDS[user])
        return url.replace("/etc/redis-ca", str(self.tls))

    def ask(self, port, *command):
        """None if it does not answer."""
        with suppress(RedisError), Address.parse(self.url("admin", port)).client() as client:
            return client.execute_command(*command)

    def replicas_online(self, port):
        info = self.ask(port, "INFO") or {}
        return sum(isinstance(value, dict) and value.get("state") == "online" for value in info.values())

    def close(self):
        stop_children(self.children.values())


@contextmanager
def redis_set(folder, servers=1, sentinels=0):
    needs("redis-server", "redis-cli", "openssl", *["redis-sentinel"][:sentinels])
    folder.mkdir(exist_ok=True)
    with closing(RedisSet(folder, servers, sentinels)) as running:
        for port in (*running.sentinels, *running.servers):
            running.start(port)
        eventually(lambda: all(running.ask(port, "PING") for port in running.children))
        eventually(lambda: running.replicas_online(running.servers[0]) == servers - 1)
        yield running
