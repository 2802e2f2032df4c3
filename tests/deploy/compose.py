"""Runs docker-compose.yml's own commands, variables and health checks as processes on loopback.

Only places change: each `name:port` becomes a free port here, and each mount a folder. Grafana is not run, and
PostgreSQL is started as the other tests start it, since its image's entry point is not at hand.
"""

import os
import re
import shutil
import subprocess
import sys

import yaml

from tests.deploy.shipped import DEPLOY, ROOT
from tests.support.cluster import eventually
from tieline.runtime.children import start_child, stop_children
from tieline.runtime.embedded import free_port

_OWN_PORTS = {"redis": "6379", "postgres": "5432", "prometheus": "9090"}
_DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")


def install_as_the_image_does(folder):
    """The Dockerfile's COPY and install steps, in a folder. Returns the programs' folder."""
    source, prefix = folder / "src", folder / "opt"
    source.mkdir()
    allowed = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    for line in re.findall(r"^COPY (?!--)(.+)", _DOCKERFILE, re.M):
        *names, target = line.split()
        for name in names:
            assert name in allowed
            (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / target)
    install = re.search(r"^RUN python (.+)", _DOCKERFILE, re.M)[1].replace("/opt/tieline", str(prefix))
    subprocess.run(f"{sys.executable} {install}", shell=True, cwd=source, check=True)
    shutil.rmtree(source)
    return prefix / "bin"


class Compose:
    def __init__(self, folder, programs, postgres_port):
        self.folder, self._programs, self.children = folder, programs, {}
        subprocess.run([DEPLOY / "new-env", folder / "env"], check=True)
        self.variables = dict(re.findall(r"^(\w+)=(.+)", (folder / "env").read_text(), re.M))
        text = re.sub(
            r"\$\{(\w+):\?.*?}", lambda use: self.variables[use[1]], (ROOT / "docker-compose.yml").read_text()
        )
        self.services = yaml.safe_load(text)["services"]
        self.ports = {"postgres": postgres_port}
        for name in self.services:
            while name not in self.ports:
                if (port := free_port()) not in self.ports.values():
                    self.ports[name] = port

    def start(self, name):
        for needed in self.services[name].get("depends_on", ()):
            self.wait_until_healthy(needed)
        command, environment = self._process(name, self.services[name]["command"])
        with (self.folder / f"{name}.log").open("ab") as log:
            self.children[name] = start_child(command, log, environment)

    def run(self, name, *arguments):
        command, environment = self._process(name, arguments)
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)

    def is_healthy(self, name):
        _, *test = self.services[name]["healthcheck"]["test"]
        environment = self._process(name, [])[1]
        return (
            subprocess.run([self._here(name, part) for part in test], env=environment, capture_output=True).returncode
            == 0
        )

    def wait_until_healthy(self, name):
        def check():
            assert name not in self.children or self.children[name].poll() is None, self.log(name)
            return self.is_healthy(name)

        eventually(check, 120)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()

    def close(self):
        for child in reversed(self.children.values()):
            stop_children([child])

    def _process(self, name, arguments):
        service, environment = self.services[name], {}
        entrypoint = service.get("entrypoint", [name])
        if service["image"].startswith("tieline:"):
            entrypoint = yaml.safe_load(re.search(r"^ENTRYPOINT (.+)", _DOCKERFILE, re.M)[1])
            environment = dict(re.findall(r"(\w+)=(\S+)", re.search(r"^ENV (.+)", _DOCKERFILE, re.M)[1]))
        environment |= service.get("environment", {})
        environment = {variable: self._here(name, value) for variable, value in environment.items()}
        environment["PATH"] = f"{self._programs}:{os.environ['PATH']}"
        return [self._here(name, str(part)) for part in (*entrypoint, *arguments)], environment

    def _here(self, name, text):
        text = self._with_addresses(text).replace("0.0.0.0", "127.0.0.1")
        text = re.sub(rf"(^|127\.0\.0\.1:){_OWN_PORTS.get(name, '8400')}\b", rf"\g<1>{self.ports[name]}", text)
        mounts = {"/data": self.folder / f"{name}-data"} | dict(
            map(self._mount, self.services[name].get("volumes", ()))
        )
        return re.sub(rf"(^|=)({'|'.join(mounts)})(?=/|$)", lambda found: f"{found[1]}{mounts[found[2]]}", text)

    def _with_addresses(self, text):
        for name, port in self.ports.items():
            text = re.sub(rf"(?<![\w.-]){name}:{_OWN_PORTS.get(name, '8400')}\b", f"127.0.0.1:{port}", text)
        return text

    def _mount(self, volume):
        source, target = (volume["source"], volume["target"]) if isinstance(volume, dict) else volume.split(":")[:2]
        local = self.folder / "mounts" / source
        if not local.exists() and source.startswith("."):
            shutil.copytree(ROOT / source, local)
            for path in local.glob("*.yml"):
                path.write_text(self._with_addresses(path.read_text()))
        local.mkdir(parents=True, exist_ok=True)
        return target, local
