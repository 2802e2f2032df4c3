"""The gateway as `tieline run gateway` runs it."""

import signal
from contextlib import closing
from threading import Event

import httpx

from tests.gateway.running import events_of, running_gateway
from tests.history.recording import Recording
from tests.support.cluster import eventually, write_site
from tests.support.desk import small_site
from tieline.archive.queries import Archive
from tieline.runtime.deployment import Clock, Deployment
from tieline.runtime.embedded import EmbeddedServer, free_port
from tieline_cli.supervisor import Supervisor

APPROVAL = {"plan_id": "P", "reason": "Yes."}


def answers(http):
    try:
        return http.get("/health")
    except httpx.TransportError:
        return None


def test_it_stays_up_through_outages_and_stops_cleanly_under_a_follower(tmp_path):
    with closing(EmbeddedServer(tmp_path)) as redis:
        deployment = Deployment(
            site=write_site(small_site(), tmp_path / "site"), data=tmp_path, redis_url=redis.start()
        )
        redis.close()
        port = free_port()
        with (
            closing(Supervisor(deployment, tmp_path / "logs")) as supervisor,
            httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=30, trust_env=False) as http,
        ):
            process = supervisor.start("gateway", ["gateway"], port)
            health = eventually(lambda: supervisor.check_alive() or answers(http), 120)
            assert (health.status_code, "Redis at" in health.text, "no history at" in health.text) == (503, True, True)
            assert http.post("/api/v1/inputs/plan.approve", json=APPROVAL).status_code == 503
            assert set(http.get("/api/v1/status").json()["troubles"]) == {"redis", "database"}

            with http.stream("GET", "/api/v1/live") as live:
                events = events_of(live)
                assert not next(events)[1]["connected"]
                redis.start()
                next(event for event in events if event[1].get("connected"))
                assert http.post("/api/v1/inputs/plan.approve", json=APPROVAL).status_code == 202
                assert http.get("/api/v1/tags").status_code == 503
                Recording(deployment.history_url)
                assert (http.get("/health").status_code, http.get("/api/v1/tags").status_code) == (200, 200)

                process.send_signal(signal.SIGTERM)
                assert list(events)[-1][:2] == ("closed", {"reason": "the gateway is stopping"})
            assert process.wait(30) == 0
    assert "Traceback" not in (tmp_path / "logs" / "gateway.log").read_text()


def test_inputs_are_taken_while_the_database_hangs(tmp_path, redis_url, monkeypatch):
    released = Event()
    monkeypatch.setattr(Archive, "with_ids", lambda *_: released.wait(60))
    with running_gateway(tmp_path, redis_url, "hanging", clock=Clock.WALL) as gateway:
        try:
            assert gateway.post("/inputs/plan.approve", APPROVAL).status_code == 202
        finally:
            released.set()
