from base64 import b64encode
from datetime import timedelta
from hashlib import sha256

import pytest

from tests.history.specimens import specimen
from tests.support.cluster import eventually
from tests.support.desk import at
from tests.support.tags import implemented, tag
from tieline.messages.congestion import CongestionEventChanged, FlowgateAssessed
from tieline.messages.history import DeadLetterHandled
from tieline.messages.settlement import StatementIssued, StatementLine
from tieline.messages.system import AcknowledgeAlarm, AlarmRaised
from tieline.messages.telemetry import SignalsSent, TransferStandingChanged
from tieline.routing.streams import DEAD_LETTERS


def test_tags_are_filtered_and_paged(gateway):
    gateway.history.store(*(implemented(tag(f"T{n}", 10, stop=at(f"{15 + n}:00"))) for n in range(5)))
    gateway.set_clock(at("16:00"))
    first = gateway.get("/tags", open=True, limit=2, order="oldest").json()
    second = gateway.get("/tags", open=True, limit=2, order="oldest", cursor=first["next_cursor"]).json()
    gateway.set_clock(at("14:00"))
    assert [[one["key"][-5:-3] for one in page["items"]] for page in (first, second)] == [["T2", "T3"], ["T4"]]
    assert second["next_cursor"] is None
    assert len(gateway.items("/tags", since=at("18:30").isoformat(), state=["Implemented", "Denied"])) == 1


@pytest.mark.parametrize(
    "path",
    [
        *(
            "/tags?limit=1001",
            "/tags?cursor=99999999999999999999",
            "/tags?sate=Pending",
            "/tags?search=%00",
            "/tags/%00",
        ),
        *("/tags?since=2024-04-09T14:00", "/messages?type=tag", "/flowgates/G/readings?since=2024-01-01T00:00Z"),
        *("/live?stream=all", "/dead-letters?cursor=x", "/reports/statements/x?format=pdf", "/explain/%00"),
    ],
)
def test_a_bad_query_is_422(gateway, path):
    assert gateway.get(path).status_code == 422


def test_a_flowgate_shows_its_loading_and_its_chart_keeps_the_peak(gateway):
    view = gateway.get("/flowgates/G").json()
    assert (view["limit_mw"], view["flow_mw"], view["stale"]) == (1000, None, True)
    flows = [900, 910, 1200, 905, 900, 890, -450]
    limits = {"limit_mw": 1000, "reverse_limit_mw": 400}
    gateway.history.store(*(specimen(FlowgateAssessed, flow_mw=flow, **limits) for flow in flows))
    gateway.history.store(
        specimen(CongestionEventChanged, level="3b"), specimen(CongestionEventChanged, event_id="old")
    )
    view = gateway.get("/flowgates/G").json()
    assert (view["loading_percent"], view["excess_mw"], view["stale"], view["event"]["level"]) == (
        112.5,
        50,
        False,
        "3b",
    )
    assert [one["flow_mw"] for one in gateway.items("/flowgates/G/readings")] == flows
    assert [one["flow_mw"] for one in gateway.items("/flowgates/G/readings", points=3)] == [1200, 905, -450]
    gateway.set_clock(at("14:00") + timedelta(seconds=301))
    assert gateway.get("/flowgates/G").json()["stale"]
    gateway.set_clock(at("14:00"))


def test_overloads_come_first_then_open_events_then_the_most_loaded(gateway):
    for name, flow, limit in (("H/1", 990, 1000), ("I", 500, 1000), ("J", 1, 0)):
        gateway.history.store(specimen(FlowgateAssessed, flowgate_id=name, flow_mw=flow, limit_mw=limit))
    gateway.history.store(specimen(CongestionEventChanged, flowgate_id="I", event_id="on-I", level="1"))
    assert [one["id"] for one in gateway.items("/flowgates") if one["id"] != "G"] == ["J", "I", "H/1"]
    assert [one["flow_mw"] for one in gateway.items("/flowgates/H/1/readings")] == [990]


def test_a_transfer_shows_its_latest_signals_and_its_controls(gateway):
    def channel():
        return gateway.get("/transfers/transfer_id-ALPHA", "ALPHA").json()["channels"][0]

    gateway.history.store(specimen(TransferStandingChanged, operator_limit_mw=40))
    gateway.client.write([(("out:signals",), b"not a message")])
    gateway.publish(*(specimen(SignalsSent, return_mw=mw) for mw in (10, 20, 30)))
    eventually(lambda: (channel()["signals"] or {}).get("return_mw") == 30)
    assert channel()["standing"]["operator_limit_mw"] == 40


def test_an_acknowledgement_is_shared_with_the_whole_desk(gateway):
    gateway.history.store(specimen(AlarmRaised), specimen(AcknowledgeAlarm, operator="desk-2", reason="Calling."))
    (alarm,) = gateway.items("/alarms", "viewer", open=True)
    assert alarm["acknowledgement"] == {"operator": "desk-2", "reason": "Calling.", "time": "2024-04-09T21:00:00Z"}


def test_a_statement_keeps_text_as_text_in_csv_and_on_its_page(gateway):
    line = specimen(StatementLine, description="=<script>x</script>")
    gateway.history.store(specimen(StatementIssued, statement_id="ALPHA:2024-04", lines=[line]))
    csv, page = (gateway.get("/reports/statements/ALPHA:2024-04", "ALPHA", format=form) for form in ("csv", "html"))
    assert csv.headers["Content-Disposition"] == 'attachment; filename="statement-ALPHA-2024-04.csv"'
    assert "'=<script>" in csv.text
    assert "=&lt;script&gt;" in page.text
    style = page.text.split("<style>")[1].split("</style>")[0]
    assert b64encode(sha256(style.encode()).digest()).decode() in page.headers["Content-Security-Policy"]


def test_a_dead_letter_is_retried_or_discarded_with_who_and_why(gateway):
    for original in (b"first \xff", b"second", b"third"):
        fields = {"service": "tags", "entry": "1-1", "reason": "not JSON", "original": original}
        gateway.client.redis.xadd(gateway.client.keys.of(DEAD_LETTERS), fields)
    first, second, third = (letter["id"] for letter in gateway.items("/dead-letters"))
    assert gateway.get("/dead-letters", limit=2).json()["next_cursor"] == second
    assert gateway.post(f"/dead-letters/{second}/discard", {}).status_code == 422
    assert gateway.post(f"/dead-letters/{second}/discard", {"reason": "Junk."}).status_code == 200
    assert gateway.post(f"/dead-letters/{second}/retry", {"reason": "Gone."}).status_code == 404
    assert gateway.post(f"/dead-letters/{first}/retry", {"reason": "Mended."}).status_code == 200
    assert [letter["id"] for letter in gateway.items("/dead-letters")] == [third]
    assert [fields[b"message"] for _, fields in gateway.client.entries("in:tags")] == [b"first \xff"]
    assert [sent.body for sent in gateway.take("history")] == [
        DeadLetterHandled(operator="operator", reason="Junk.", letter_id=second, service="tags", action="discard"),
        DeadLetterHandled(operator="operator", reason="Mended.", letter_id=first, service="tags", action="retry"),
    ]


def test_status_is_unhealthy_while_the_services_are_silent(gateway):
    status = gateway.get("/status", "viewer").json()
    assert (status["healthy"], status["troubles"], status["time"]) == (False, {}, "2024-04-09T21:00:00Z")
    assert {service["name"] for service in status["services"] if not service["healthy"]} >= {"tags", "history"}
    assert gateway.http.get("/health").status_code == 200
    assert 'tieline_healthy{worker="gateway"} 1.0' in gateway.http.get("/metrics").text
