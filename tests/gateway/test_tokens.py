from datetime import UTC, datetime, timedelta

import pytest

from tests.gateway.running import running_gateway
from tests.support.cli import tieline
from tieline.errors import BadInput
from tieline.routing.route import Role
from tieline.runtime.access import create_token
from tieline.runtime.deployment import Deployment
from tieline_cli.example import EXAMPLE_SITE
from tieline_gateway.callers import LOCAL, Doorkeeper
from tieline_gateway.problems import Problem


@pytest.fixture
def token(tmp_path):
    return lambda *arguments: tieline("token", *arguments, "--data", tmp_path, "--site", EXAMPLE_SITE)


def doorkeeper(folder, **settings):
    return Doorkeeper(Deployment.model_construct(data=folder, **settings))


def status_for(keeper, secret):
    with pytest.raises(Problem) as refusal:
        keeper.admit(secret)
    return refusal.value.status


def test_a_token_counts_at_once_is_stored_as_a_hash_and_is_replaced_without_a_gap(tmp_path, token):
    keeper = doorkeeper(tmp_path)
    assert keeper.admit(None) == LOCAL
    old, new = (token("create", "desk-1", "--role", "operator").out.strip() for _ in range(2))
    assert [keeper.admit(secret).name for secret in (old, new)] == ["desk-1", "desk-1"]
    assert old not in (tmp_path / "tokens.json").read_text() + token("list").out
    token("revoke", "desk-1", "--keep-newest")
    assert [one["state"] for one in token("list", "--json").json()] == ["revoked", "live"]
    assert (status_for(keeper, old), keeper.admit(new).role) == (401, Role.OPERATOR)


def test_the_gateway_never_falls_open_once_it_has_had_tokens(tmp_path, token):
    token("create", "desk-1", "--role", "operator")
    keeper = doorkeeper(tmp_path)
    token("revoke", "desk-1")
    assert (status_for(keeper, None), status_for(doorkeeper(tmp_path), None)) == (401, 401)
    (tmp_path / "tokens.json").write_text("{")
    assert status_for(keeper, None) == 503
    with pytest.raises(BadInput, match="token file cannot be read"):
        doorkeeper(tmp_path)
    (tmp_path / "tokens.json").unlink()
    assert status_for(keeper, None) == 503


def test_an_expired_token_is_refused(tmp_path):
    now = datetime.now(UTC)
    secret = create_token(tmp_path / "tokens.json", "old", Role.FEED, None, now, now - timedelta(seconds=1))
    assert status_for(doorkeeper(tmp_path), secret) == 401


def test_it_listens_beyond_loopback_only_with_tokens(tmp_path, token):
    for host in ("0.0.0.0", "::", "", "desk.example"):
        with pytest.raises(BadInput, match="without tokens"):
            doorkeeper(tmp_path, host=host)
    with pytest.raises(BadInput, match="does not exist"):
        doorkeeper(tmp_path, tokens=tmp_path / "unmounted.json")
    token("create", "desk-1", "--role", "operator")
    assert doorkeeper(tmp_path, host="0.0.0.0").needs_token()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("create", "give the token's name"),
        ("create a", "give --role"),
        ("create a:b --role feed", "name:"),
        ("create a --role customer", "names a customer"),
        ("create a --role feed --customer TRADER", "names a customer"),
        ("create a --role customer --customer NOBODY", "no customer NOBODY"),
        ("create taken --role operator", "choose another name"),
        ("revoke nobody", "no token named nobody"),
    ],
)
def test_a_token_that_makes_no_sense_is_refused(token, arguments, cause):
    token("create", "taken", "--role", "viewer")
    outcome = token(*arguments.split())
    assert (outcome.code, cause in outcome.err) == (2, True), outcome.err


def test_with_no_tokens_this_machine_may_do_everything_and_other_pages_nothing(tmp_path, redis_url):
    with running_gateway(tmp_path, redis_url, "open", with_tokens=False) as gateway:

        def approve(**headers):
            body = {"plan_id": "P", "reason": "Yes.", "operator": "desk-3"}
            return gateway.http.post("/api/v1/inputs/plan.approve", json=body, headers=headers)

        for headers in (
            {"Host": "rebound.example"},
            {"Host": "localhost.example"},
            {"Origin": "https://other.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "cross-site"},
            {"X-Forwarded-For": "192.0.2.1"},
        ):
            assert approve(**headers).status_code == 403, headers
        answer = approve(Origin=str(gateway.http.base_url))
        assert [sent.body.operator for sent in gateway.take("dispatch")] == ["desk-3"]
        assert "default-src 'none'; script-src 'self'" in answer.headers["Content-Security-Policy"]
        assert gateway.http.get("/%2e%2e/app.py").status_code == 404
