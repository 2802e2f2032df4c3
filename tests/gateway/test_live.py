from contextlib import ExitStack
from datetime import UTC, datetime

import httpx
import pytest

from tests.history.specimens import specimen
from tests.support.cluster import eventually
from tieline.messages.dispatch import PlanChanged
from tieline.messages.system import AlarmRaised
from tieline.messages.telemetry import SignalsSent
from tieline.runtime.access import revoke_tokens, tokens_path
from tieline_gateway.routes import live


def first(name, events):
    return next(event for event in events if event[0] == name)


def alarms(*names):
    return [specimen(AlarmRaised, alarm_id=name) for name in names]


def test_a_follower_hears_only_its_streams_and_resumes_where_it_left_off(gateway):
    with gateway.following(stream="alarms") as events:
        gateway.publish(specimen(PlanChanged), *alarms("a", "b"))
        _, heard, cursor = first("message", events)
    assert (heard["stream"], heard["collection"], heard["key"]) == ("alarms", "alarms", "a")
    gateway.publish(*alarms("c"))
    with gateway.following(stream="alarms", after=cursor) as events:
        assert [first("message", events)[1]["key"] for _ in range(2)] == ["b", "c"]
    gateway.client.redis.xtrim(gateway.client.keys.of("out:alarms"), maxlen=1, approximate=False)
    with gateway.following(stream="alarms", after=cursor) as events:
        assert next(events)[:2] == ("gap", {"streams": ["alarms"]})


def test_signals_come_as_the_latest_of_each_chosen_transfer(gateway):
    gateway.publish(*(specimen(SignalsSent, one, return_mw=mw) for mw in range(3) for one in ("ALPHA", "BETA")))
    eventually(lambda: [one.signals["return_mw"] for one in gateway.backend.signals.latest().values()] == [2, 2])
    with gateway.following(after="alarms=0-0", stream="signals", transfer="transfer_id-BETA") as events:
        assert [(one["customer"], one["return_mw"]) for one in first("signals", events)[1]] == [("BETA", 2)]
        pulse = first("pulse", events)[1]
        assert (pulse["time"], pulse["connected"], next(events)[0]) == ("2024-04-09T21:00:00Z", True, "pulse")


def test_a_revoked_token_stops_hearing_at_once(gateway):
    with gateway.following("viewer") as events:
        revoke_tokens(tokens_path(gateway.backend.deployment), "viewer", datetime.now(UTC))
        gateway.publish(*alarms("after"))
        assert [name for name, _, _ in events if name != "pulse"] == ["closed"]
    assert gateway.get("/session", "viewer").status_code == 401


def test_one_token_cannot_take_every_place_and_leaving_frees_one(gateway, monkeypatch):
    monkeypatch.setattr(live, "MOST_FOLLOWERS_OF_A_TOKEN", 1)
    with ExitStack() as followers:
        followers.enter_context(gateway.following("ALPHA"))
        with pytest.raises(httpx.HTTPStatusError, match="429"):
            followers.enter_context(gateway.following("ALPHA"))
        followers.enter_context(gateway.following("BETA"))
    eventually(lambda: gateway.backend.followers.total() == 0)
