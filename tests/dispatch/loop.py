"""Dispatch in a closed loop: the real tags and congestion services, customers who answer, and flows that respond."""

from collections import Counter
from datetime import timedelta
from decimal import Decimal
from itertools import accumulate, pairwise

from tests.support.desk import FACTORS, Desk, at, small_site
from tieline.calendar import MINUTE, QUARTER_HOUR, ceil_to
from tieline.messages.congestion import FlowgateRead
from tieline.messages.dispatch import PlanChanged, ReliefChanged
from tieline.messages.tag_model import Block, TagState, mw_at
from tieline.messages.tags import RELIEF_HOLDER, ApproveTag, DenyTag, SubmitTag, TagChanged
from tieline.tagging import compose_tag
from tieline.terms import Priority


def resource(name, kind, point, customer="ALPHA", **terms):
    designation = {"designated_from": "2000-01-01", "designated_until": "2060-01-01"}
    return {"id": name, "customer": customer, "kind": kind, "point": point} | designation | terms


RESOURCES = (
    resource("UP", "thermal", "SOUTH", inc_mw=60, inc_price=40),
    resource("UP_DEAR", "thermal", "SOUTH", "BETA", inc_mw=100, inc_price=70),
    resource("DOWN", "thermal", "NORTH", dec_mw=40, dec_price=25),
    resource("DOWN_DEAR", "variable", "NORTH", "BETA", dec_mw=120, dec_price=-20),
)


def site(resources=RESOURCES, factors=None, limits=None, relief=None, **dispatch):
    factors = {"G": FACTORS} | (factors or {})
    return small_site(
        flowgates=[{"id": name, "limit_mw": 1000, "reverse_limit_mw": 1000} | (limits or {}) for name in factors],
        shift_factors=[{"flowgate": g, "point": p, "factor": f} for g, row in factors.items() for p, f in row.items()],
        congestion={"persistence_seconds": 0, "report_seconds": 21_600, "quiet_report_seconds": 86_400},
        dispatch={"mode": "automatic", "resources": resources} | dispatch,
        relief=relief or {},
    )


class Loop(Desk):
    """`answer(tag)` is True to approve, False to deny and None for silence. `response` is (delay, ramp)."""

    def __init__(self, site, *more, answer=lambda tag: True, response=(0, 10), start=None, **options):
        self.records, self._answer, self._unanswered, self._instructed = {}, answer, [], {}
        self._in_force = {}
        self._delay, self._ramp = (minutes * MINUTE for minutes in response)
        super().__init__(site, "tags", "congestion", "dispatch", *more, start=start or at("13:00"), **options)

    def _heard(self, streams, raw):
        mark = len(self.log)
        super()._heard(streams, raw)
        change = self.log[-1].body if len(self.log) > mark else None
        if isinstance(change, ReliefChanged):
            self._in_force[change.flowgate_id] = change.in_force
        elif isinstance(change, TagChanged):
            record = self.records[change.record.tag.tag_id] = change.record
            if record.tag.redispatch or record.limits:
                self._instructed[record.tag.tag_id] = record, record.changes()
            else:
                self._instructed.pop(record.tag.tag_id, None)
            if change.action == "issued":
                self._unanswered.append(record.tag)

    def schedule(self, code, mw, priority, source="NORTH", sink="CITY", start=None, stop=None, **more):
        energy = [Block(start=start or at("13:30"), stop=stop or at("23:00"), mw=mw)]
        route = {"source": source, "sink": sink, "priority": Priority(priority)}
        tag = compose_tag(self.site, customer="ALPHA", code=code.upper(), energy=energy, **route, **more)
        self.send(SubmitTag(tag=tag))
        assert not self.records[tag.tag_id].state.is_final, self.last(TagChanged).reasons
        return tag.tag_id

    def answer(self):
        while self._unanswered:
            tag = self._unanswered.pop(0)
            if self.records[tag.tag_id].state is TagState.PENDING and (yes := self._answer(tag)) is not None:
                self.send((ApproveTag if yes else DenyTag)(tag_id=tag.tag_id, customer=tag.customer))

    def read(self, unrelieved, **more):
        """Send each flowgate's flow with the effect of dispatch's instructions added, and answer what follows."""
        flows = unrelieved if isinstance(unrelieved, dict) else {"G": unrelieved}
        flows = {name: round(Decimal(str(flow)) + self.effect_mw(name), 3) for name, flow in flows.items()}
        self.send(*(FlowgateRead(flowgate_id=name, at=self.now, flow_mw=flow, **more) for name, flow in flows.items()))
        self.answer()
        return flows

    def play(self, until, unrelieved, step=MINUTE, **more):
        flows = []
        while self.now < at(until):
            self.tick(self.now + step)
            flows.append(self.read(unrelieved(self.now) if callable(unrelieved) else unrelieved, **more))
        return flows

    def start_at(self, moment, unrelieved):
        self.tick(at(moment))
        return self.read(unrelieved)

    def effect_mw(self, flowgate_id):
        until, total = self.now - self._delay, Decimal(0)
        for tag_id, (record, changes) in list(self._instructed.items()):
            if record.ends_at + self._ramp + QUARTER_HOUR < until:
                del self._instructed[tag_id]
                continue
            edges = (until - self._ramp, *(edge for edge in changes if until - self._ramp < edge < until), until)
            moved = sum(ordered_mw(record, start) * (stop - start).total_seconds() for start, stop in pairwise(edges))
            total += Decimal(moved / self._ramp.total_seconds()) * self.factor(flowgate_id, record.tag)
        return total

    def ordered_relief_mw(self, flowgate_id="G"):
        """What all instructions will give once they have started and ramped."""
        moment = ceil_to(self.now, QUARTER_HOUR)
        records = (record for record, _ in self._instructed.values())
        return -sum(ordered_mw(record, moment) * self.factor(flowgate_id, record.tag) for record in records)

    def factor(self, flowgate_id, tag):
        factors = self.site.factors_by_flowgate[flowgate_id]
        return factors.get(tag.source, 0) - factors.get(tag.sink, 0)

    @property
    def emergency(self):
        return [record for record in self.records.values() if record.tag.redispatch]

    def redispatch_mw(self, moment):
        moves = {}
        for record in self.emergency:
            if mw := record.flow_mw(moment):
                order = record.tag.redispatch
                moves[order.resource_id] = moves.get(order.resource_id, 0) + order.direction.sign * mw
        return moves

    def flow_mw(self, tag_id, moment=None):
        return self.records[tag_id].flow_mw(at(moment) if moment else self.now)

    def plans(self, kind="relief", state="issued"):
        return [plan for plan in self.said(PlanChanged) if plan.kind == kind and plan.state == state]

    def unbalanced_at(self):
        net_changes = Counter()
        for record in self.emergency:
            before = 0
            for edge in record.changes():
                mw = record.tag.redispatch.direction.sign * record.flow_mw(edge)
                net_changes[edge] += mw - before
                before = mw
        edges = sorted(edge for edge, mw in net_changes.items() if mw)
        return [edge for edge, net in zip(edges, accumulate(map(net_changes.get, edges)), strict=True) if net]

    def is_relieving(self):
        return any(self._in_force.values())

    def standing_instructions(self):
        soon = self.now + timedelta(seconds=1)
        return [
            tag_id
            for tag_id, record in self.records.items()
            if any(limit.holder == RELIEF_HOLDER and limit.stop > soon for limit in record.limits)
            or (record.tag.redispatch and not record.is_over(soon))
        ]


def ordered_mw(record, moment):
    if record.tag.redispatch:
        return record.flow_mw(moment)
    limit = record.limit_mw(moment)
    return 0 if limit is None else min(0, limit - mw_at(record.tag.energy, moment))
