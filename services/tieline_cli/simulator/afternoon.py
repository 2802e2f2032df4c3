"""A congested winter afternoon on the example site. It repeats every four hours for as long as it is played."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tieline.calendar import HOUR, MINUTE, floor_to, steps
from tieline.messages.congestion import FlowgateRead
from tieline.messages.request_model import ServiceRequest
from tieline.messages.reservations import SubmitRequest
from tieline.terms import Priority
from tieline_cli.simulator.world import World

START = datetime(2025, 1, 14, 22, tzinfo=UTC)  # 14:00 Pacific
LENGTH = 4 * HOUR
FLOWGATE = "NORTH_OF_LAKE"
SETTINGS = {
    "telemetry": {"future_seconds": 65},  # a minute's samples are sent ahead of its tick
    "congestion": {"persistence_seconds": 0},  # readings are a minute apart
    "history": {"keep_sample_hours": 2400},  # so that they outlast the skip to the month's end
}

# Minutes from the start, and the flow that there would be without relief.
_FLOW_MW = ((0, 2760), (5, 2765), (5, 2822), (43, 2818), (120, 2800), (150, 2700), (200, 2660), (240, 2760))
_OUTAGE_MINUTES = range(43, 125)
_LIMIT_MW, _OUTAGE_LIMIT_MW = 2800, 2700
_UNTAGGED_NETWORK_MW = 1900
_QUIET_FLOWS_MW = {"CROSS_MOUNTAIN": 7400, "SOUTH_OF_SOUND": 940, "AC_INTERTIE": 2650, "NORTHERN_INTERTIE": -1150}
_REQUEST_MINUTES = (65, 215)
_NEWS = {
    5: "A generator north of the lake trips.",
    43: f"A line goes out of service, and the limit falls to {_OUTAGE_LIMIT_MW:,} MW.",
    125: f"The line is back, and the limit returns to {_LIMIT_MW:,} MW.",
}


def play(world: World, tell: Callable[[datetime, str], None], step: timedelta = MINUTE) -> Iterator[datetime]:
    """Play one afternoon from the world's present, yielding after each step."""
    start = world.now
    for moment in steps(start + step, start + LENGTH + step, step):
        world.advance(moment)
        minutes = (moment - start) / MINUTE
        if news := _NEWS.get(int(minutes)) if minutes.is_integer() else None:
            tell(moment, news)
        quiet = (FlowgateRead(flowgate_id=name, at=moment, flow_mw=Decimal(mw)) for name, mw in _QUIET_FLOWS_MW.items())
        world.read(*quiet, _reading(moment, minutes))
        if minutes in _REQUEST_MINUTES:
            world.send(_service_request(moment))
        yield moment


def _reading(moment: datetime, minutes: float) -> FlowgateRead:
    after = min(bisect_right(_FLOW_MW, minutes, key=lambda point: point[0]), len(_FLOW_MW) - 1)
    (since, first_mw), (until, last_mw) = _FLOW_MW[after - 1], _FLOW_MW[after]
    return FlowgateRead(
        flowgate_id=FLOWGATE,
        at=moment,
        flow_mw=Decimal(f"{first_mw + (last_mw - first_mw) * (minutes - since) / (until - since):.1f}"),
        limit_mw=Decimal(_OUTAGE_LIMIT_MW if int(minutes) in _OUTAGE_MINUTES else _LIMIT_MW),
        untagged_network_mw=Decimal(_UNTAGGED_NETWORK_MW),
    )


def _service_request(moment: datetime) -> SubmitRequest:
    hour = floor_to(moment, HOUR)
    request = ServiceRequest(
        request_id=f"{moment:%m%d%H%M}",
        customer="TRADER",
        priority=Priority.HOURLY,
        por="MID_RIVER",
        pod="SOUND_CITY",
        mw=100,
        start=hour,
        stop=hour + 2 * HOUR,
    )
    return SubmitRequest(request=request)
