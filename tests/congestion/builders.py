"""On the small site's flowgate G, NORTH to CITY has a factor of 0.5, MID to CITY 0.25 and SUBURB to CITY 0.04."""

from tests.support.desk import Desk, at, small_site
from tests.support.tags import implemented, tag
from tieline.messages.congestion import CongestionEventChanged, FlowgateAssessed, FlowgateRead
from tieline.messages.dispatch import ReliefChanged
from tieline.messages.obligations import GenerationToLoadReported, PriorityFlow
from tieline.messages.system import AlarmCleared, AlarmRaised
from tieline.messages.tag_model import Limit
from tieline.messages.tags import RELIEF_HOLDER

BY = {"operator": "desk-1", "reason": "Asked for by the reliability coordinator."}


def congestion_desk(*tags, mode="automatic", restarting=False, site=None, **settings):
    settings = {"persistence_seconds": 0, "warm_up_minutes": 0} | settings
    site = small_site(congestion=settings, dispatch={"mode": mode}, **site or {})
    desk = Desk(site, "congestion", restarting=restarting)
    desk.send(*map(implemented, tags))
    return desk


def read(desk, clock, flow_mw, **more):
    desk.tick(at(clock))
    said = desk.send(FlowgateRead(flowgate_id="G", at=at(clock), flow_mw=flow_mw, **more))
    return next(body for body in said if isinstance(body, FlowgateAssessed))


def non_firm(mw=400, priority="2-NH", **more):
    return tag("NF", mw, priority, **more)


def cut(tag, limit_mw, start, revision=2):
    limit = Limit(holder=RELIEF_HOLDER, start=at(start), stop=tag.stop, mw=limit_mw)
    return implemented(tag, revision, limits=(limit,))


def relief(desk, in_force=True, firm=False, unrelieved_mw=0):
    return desk.send(
        ReliefChanged(
            flowgate_id="G",
            revision=1,
            event_id=desk.last(CongestionEventChanged).event_id,
            in_force=in_force,
            firm_in_force=firm,
            curtailed_tags=int(in_force),
            redispatch_mw=0,
            unrelieved_mw=unrelieved_mw,
        )
    )


def report(desk, clock, non_firm=(0, 0), firm=(0, 0), authority="XBA"):
    desk.tick(at(clock))
    flows = tuple(
        PriorityFlow(priority=priority, forward_mw=forward, reverse_mw=reverse)
        for priority, (forward, reverse) in (("6-NN", non_firm), ("7-FN", firm))
    )
    desk.send(GenerationToLoadReported(flowgate_id="G", balancing_authority=authority, at=at(clock), flows=flows))


def levels(desk):
    """Each level that events passed through."""
    passed = []
    for changed in desk.said(CongestionEventChanged):
        if not passed or passed[-1] != changed.level:
            passed.append(str(changed.level))
    return passed


def alarms(desk):
    standing = {}
    for envelope in desk.log:
        if isinstance(envelope.body, AlarmRaised):
            standing[envelope.body.alarm_id] = envelope.body
        elif isinstance(envelope.body, AlarmCleared):
            del standing[envelope.body.alarm_id]
    return {alarm.kind: alarm.severity for alarm in standing.values()}
