"""A small site with dynamic transfers, and a feed for them."""

from datetime import timedelta

from tests.support.desk import Desk, at, small_site
from tests.support.tags import implemented, tag
from tieline.machine.local import LocalDriver
from tieline.messages.system import AlarmCleared, AlarmRaised
from tieline.messages.tag_model import Block, Limit, TagType
from tieline.messages.telemetry import RequestSampled, SignalsSent
from tieline.routing.route import Inbox
from tieline_cli.services import builds_of

DESK = {"operator": "desk-1", "reason": "voltage"}
SECOND = timedelta(seconds=1)


def transfer(id="WIND", ramp=60, **changes):
    return {"id": id, "customer": "ALPHA", "por": "NORTH", "pod": "CITY", "ramp_limit_mw_per_minute": ramp} | changes


def site_with(*transfers, **settings):
    telemetry = {"transfers": transfers or [transfer()], "future_seconds": 65} | settings
    return small_site(telemetry=telemetry, history={"keep_samples": False})


def desk_with(*transfers, start=None, restarting=False, **settings):
    return Desk(site_with(*transfers, **settings), "telemetry", start=start, restarting=restarting)


def restart_on(desk, site, services=("tags", "telemetry")):
    """The same stored state, under an edited site."""
    stored, desk.site = desk.driver.stored, site
    desk.driver = LocalDriver(site, builds_of(map(Inbox, services)), desk._heard, desk._dead)
    desk.driver.stored = stored
    desk.driver.restart()


def profile(*levels):
    """`profile("14:00", 50, "15:00", 80, "16:00")`"""
    times, mws = levels[::2], levels[1::2]
    return tuple(Block(start=at(a), stop=at(b), mw=mw) for a, b, mw in zip(times, times[1:], mws, strict=False))


def dynamic(mw=100, code="1", transfer_id="WIND", **changes):
    return tag(code, mw, **{"tag_type": TagType.DYNAMIC, "transfer_id": transfer_id} | changes)


def curtailed(tag, mw, start, stop=None, revision=2, holder="relief"):
    return implemented(tag, revision, limits=(Limit(holder=holder, mw=mw, start=start, stop=stop or tag.stop),))


def sample(moment, request_mw, metered_mw=None, transfer_id="WIND", **changes):
    return RequestSampled(transfer_id=transfer_id, at=moment, request_mw=request_mw, metered_mw=metered_mw, **changes)


def signals(said):
    return [message for message in said if isinstance(message, SignalsSent)]


def feed(desk, until, request_mw, metered_mw=None, every=4, **changes):
    """Send a sample every few seconds from now until just before `until`, ticking each minute. MW may be f(time)."""
    said = []
    while desk.now < until:
        stop = min(desk.now + 60 * SECOND, until)
        moments = [desk.now + n * SECOND for n in range(0, int((stop - desk.now) / SECOND), every)]
        levels = [[mw(moment) if callable(mw) else mw for mw in (request_mw, metered_mw)] for moment in moments]
        said += desk.send(*(sample(moment, *mws, **changes) for moment, mws in zip(moments, levels, strict=True)))
        said += desk.tick(stop)
    return said


def standing_alarms(desk):
    standing = {}
    for message in desk.said((AlarmRaised, AlarmCleared)):
        if isinstance(message, AlarmRaised):
            standing[message.alarm_id] = message
        else:
            del standing[message.alarm_id]
    return {alarm.kind: alarm for alarm in standing.values()}
