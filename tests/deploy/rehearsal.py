"""The long checks, which `deploy/check` runs. The tests of the compose file follow one another in one system."""

import subprocess
import time
from contextlib import closing
from datetime import UTC, datetime

import httpx
import psycopg
import pytest

from tests.deploy.compose import Compose, install_as_the_image_does
from tests.deploy.redis_set import redis_set
from tests.deploy.shipped import metrics_queried, needs, panel_queries, rules
from tests.history.postgres import running_postgres
from tests.support.cluster import cluster, eventually
from tieline.messages.congestion import FlowgateAssessed, FlowgateRead
from tieline.runtime.children import stop_children
from tieline.runtime.deployment import Clock
from tieline_cli.example import EXAMPLE_SITE


class System:
    def __init__(self, compose, token):
        self.compose = compose
        self.prometheus = httpx.Client(
            base_url=f"http://127.0.0.1:{compose.ports['prometheus']}/api/v1", trust_env=False
        )
        self.gateway = httpx.Client(
            base_url=f"http://127.0.0.1:{compose.ports['gateway']}/api/v1",
            headers={"Authorization": f"Bearer {token}"},
            trust_env=False,
        )

    def query(self, expression):
        return self.prometheus.get("/query", params={"query": expression}).raise_for_status().json()["data"]["result"]

    def firing(self):
        return {one["metric"]["alertname"] for one in self.query('ALERTS{alertstate="firing"}')}

    def close(self):
        self.prometheus.close()
        self.gateway.close()


def patiently(check, seconds):
    return eventually(lambda: time.sleep(1) or check(), seconds)


def server_url(postgres, database):
    return f"postgresql://tieline@127.0.0.1:{postgres.port}/{database}"


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        with psycopg.connect(server_url(server, "postgres"), autocommit=True) as connection:
            connection.execute("CREATE DATABASE tieline")
            connection.execute("CREATE DATABASE restored")
        yield server


@pytest.fixture(scope="module")
def system(tmp_path_factory, postgres):
    needs("redis-server", "prometheus", "wget")
    folder = tmp_path_factory.mktemp("compose")
    with closing(Compose(folder, install_as_the_image_does(folder), postgres.port)) as compose:
        token = compose.run("cli", "token", "create", "desk-1", "--role", "operator").stdout.strip()
        ours = [name for name in compose.services if name not in ("redis", "postgres", "grafana", "cli", "simulator")]
        for name in ("redis", *ours):
            compose.start(name)
        for name in ours:
            compose.wait_until_healthy(name)
        compose.start("simulator")
        with closing(System(compose, token)) as running:
            yield running


def test_the_first_run_gives_a_healthy_system_whose_console_needs_the_token(system):
    assert patiently(lambda: system.gateway.get("/status").json()["healthy"], 30)
    assert system.compose.run("cli", "status").returncode == 0
    assert system.gateway.get("/status", headers={"Authorization": ""}).status_code == 401
    assert "<html" in system.gateway.get(system.gateway.base_url.join("/")).text


def test_every_metric_and_query_of_the_rules_and_the_dashboard_gives_data(system):
    time.sleep(45)
    assert len(system.query('up{job="tieline"} == 1')) == 8
    assert [name for name in sorted(metrics_queried()) if not system.query(name)] == []
    assert [query for query in panel_queries() if not system.query(query)] == []
    groups = system.prometheus.get("/rules").json()["data"]["groups"]
    assert [rule["health"] for group in groups for rule in group["rules"]] == ["ok"] * len(rules())


def test_no_label_takes_an_id_of_a_tag_or_a_transfer(system):
    labels = {label for one in system.query('{__name__=~"tieline_.+"}') for label in one["metric"]}
    bounded = {"worker", "flowgate", "link", "reason", "stream", "status", "outcome", "le"}
    assert labels - {"__name__", "job", "instance"} <= bounded


def test_only_the_simulated_overload_raises_an_alert_and_the_desk_s_approval_lowers_the_flow(system):
    assert patiently(system.firing, 420) == {"FlowgateOverloaded"}
    [plan] = system.gateway.get("/plans", params={"open": True}).json()["items"]
    approval = {"plan_id": plan["key"], "reason": "Rehearsal"}
    assert system.gateway.post("/inputs/plan.approve", json=approval).status_code == 202
    before = float(system.query("max(tieline_flowgate_loading_ratio)")[0]["value"][1])
    assert patiently(lambda: system.query(f"max(tieline_flowgate_loading_ratio) < {before - 0.0003}"), 90)
    assert system.query("tieline_stored_dead_letters == 0")
    assert system.query('tieline_transfer_links{link="up"} == 3')


def test_a_backup_and_a_dump_of_postgresql_can_be_restored(system, postgres, tmp_path):
    assert "pg_dump" in system.compose.run("cli", "backup", tmp_path / "backup").stdout
    dump, restored = tmp_path / "history.dump", server_url(postgres, "restored")
    subprocess.run(["pg_dump", "--format", "custom", "--file", dump, server_url(postgres, "tieline")], check=True)
    subprocess.run(["pg_restore", "--dbname", restored, dump], check=True)
    plan = system.gateway.get("/plans").json()["items"][-1]["key"]
    assert "desk-1" in system.compose.run("cli", "explain", plan, "--database-url", restored).stdout
    with redis_set(tmp_path / "redis") as empty:
        assert (
            system.compose.run("cli", "restore", tmp_path / "backup", "--redis-url", empty.url("services")).stderr == ""
        )
        with cluster(tmp_path, EXAMPLE_SITE, "congestion", clock=Clock.WALL, redis_url=empty.url("services")) as again:
            again.settle()
            assert again.client.redis.hget("tieline:{example}:state:congestion", "events|NORTH_OF_LAKE")


def test_a_service_that_stops_fails_its_health_check_and_pages(system):
    stop_children([system.compose.children["reservations"]])
    assert not system.compose.is_healthy("reservations")
    assert patiently(lambda: "InboxUnserved" in system.firing(), 60)


def test_after_a_failover_a_restarted_sentinel_remembers_it_and_the_old_primary_returns_as_a_replica(tmp_path):
    with redis_set(tmp_path / "redis", servers=3, sentinels=3) as servers:
        old, *others = servers.servers

        def primary(sentinel):
            return int((servers.ask(sentinel, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "tieline") or (0, 0))[1])

        def knows_everyone(sentinel):
            return all(len(servers.ask(sentinel, "SENTINEL", who, "tieline")) == 2 for who in ("REPLICAS", "SENTINELS"))

        patiently(lambda: all(map(knows_everyone, servers.sentinels)), 60)
        with cluster(tmp_path, EXAMPLE_SITE, "congestion", clock=Clock.WALL, redis_url=servers.sentinel_url()) as desk:
            servers.children[old].kill()
            patiently(lambda: all(primary(sentinel) in others for sentinel in servers.sentinels), 90)
            new, sentinel = primary(servers.sentinels[0]), servers.sentinels[0]
            stop_children([servers.children[sentinel]])
            servers.start(sentinel)
            assert eventually(lambda: primary(sentinel)) == new
            servers.start(old)
            assert eventually(lambda: servers.ask(old, "ROLE"))[0] == b"slave"
            patiently(lambda: servers.replicas_online(new) == 2, 60)
            desk.client.close()
            now = datetime.now(UTC)
            said = desk.send(FlowgateRead(flowgate_id="NORTH_OF_LAKE", at=now, flow_mw=2003), time=now)
            assert [one.flow_mw for one in said if isinstance(one, FlowgateAssessed)] == [2003]
