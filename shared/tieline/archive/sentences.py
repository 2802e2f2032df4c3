"""A message in one line. It reads the wire form, from which costs may have been withheld."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any

from tieline.calendar import Calendar

Body = dict[str, Any]
_MOST_FIELDS = 6


def _mw(figure: float) -> str:
    return f"{figure:,.3f}".rstrip("0").rstrip(".") + " MW"


def _who_pays(customer: str, amount_due: str) -> str:
    amount = Decimal(amount_due)
    return f"{customer} {'is paid' if amount < 0 else 'pays'} ${abs(amount):,.2f}"


def _record(body: Body, _: Calendar) -> str:
    return (
        f"Record {body['record_id']} ({body['status']}): {_who_pays(body['customer'], body['amount_due'])}. "
        f"{body['description'].rstrip('.')}: {body['formula']}"
    )


def _statement(body: Body, _: Calendar) -> str:
    return f"Statement {body['statement_id']}: {_who_pays(body['customer'], body['total_due'])}."


def _tag(body: Body, calendar: Calendar) -> str:
    record, tag = body["record"], body["record"]["tag"]
    start = min(datetime.fromisoformat(block["start"]) for block in tag["energy"])
    order = tag["redispatch"]
    purpose = f", {order['direction']} of {order['resource_id']}" if order else ""
    return (
        f"Tag {tag['tag_id']} ({tag['tag_type']}{purpose}) is {record['state']}: up to "
        f"{_mw(max(block['mw'] for block in tag['energy']))} from {tag['source']} to {tag['sink']}, "
        f"starting {calendar.stamp(start)}."
    )


def _plan(body: Body, _: Calendar) -> str:
    return f"Plan {body['plan_id']} is {body['state']}: {body['account']['summary']}"


def _event(body: Body, _: Calendar) -> str:
    standing = "concluded" if body["level"] == "0" else f"is at level {body['level']}"
    return f"Event {body['event_id']} on {body['flowgate_id']} {standing}: {body['reason']}"


def _reading(body: Body, calendar: Calendar) -> str:
    limit = "" if body["limit_mw"] is None else f" against a limit of {_mw(body['limit_mw'])}"
    at = calendar.stamp(datetime.fromisoformat(body["at"]))
    return f"{body['flowgate_id']} read {_mw(body['flow_mw'])}{limit} at {at}."


def _curtailment(body: Body, calendar: Calendar) -> str:
    start = calendar.stamp(datetime.fromisoformat(body["start"]))
    return f"{body['holder']} limited {body['tag_id']} to {_mw(body['limit_mw'])} from {start}: {body['reason']}"


def _issue(body: Body, calendar: Calendar) -> str:
    answer_by = calendar.stamp(datetime.fromisoformat(body["answer_by"]))
    return f"Dispatch issued it to {body['tag']['customer']}, to be answered by {answer_by}."


def _revision(body: Body, calendar: Calendar) -> str:
    last = body["energy"][-1]
    stop = calendar.stamp(datetime.fromisoformat(last["stop"]))
    return f"Dispatch revised it to end with {_mw(last['mw'])}, until {stop}."


def _anything(message_type: str, body: Body) -> str:
    plain = {
        name: value
        for name, value in body.items()
        if isinstance(value, str | int | float) and value != "" and name not in ("operator", "reason")
    }
    facts = ", ".join(f"{name} {value}" for name, value in list(plain.items())[:_MOST_FIELDS])
    return "".join(
        (
            message_type,
            f" by {body['operator']}" if body.get("operator") else "",
            f" ({facts})" if facts else "",
            f": {body['reason']}" if body.get("reason") else "",
        )
    )


_SENTENCES: dict[str, Callable[[Body, Calendar], str]] = {
    "billing.record_posted": _record,
    "billing.statement_issued": _statement,
    "tag.changed": _tag,
    "tag.curtail": _curtailment,
    "plan.changed": _plan,
    "congestion_event.changed": _event,
    "flowgate.read": _reading,
    "emergency_tag.issue": _issue,
    "emergency_tag.revise": _revision,
}


def sentence_for(message_type: str, body: Body, calendar: Calendar) -> str:
    write = _SENTENCES.get(message_type)
    return write(body, calendar) if write else _anything(message_type, body)
