"""Recordings played through the services: a published flowgate file, or messages."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain

from tieline.calendar import DAY, HOUR, MINUTE, floor_to, steps
from tieline.files.flowgate_file import FlowgateFile
from tieline.messages.base import Envelope
from tieline.messages.congestion import EndCongestionEvent, FlowgateRead
from tieline.messages.system import Tick
from tieline_cli.simulator.systems import System
from tieline_cli.simulator.world import OPERATOR, Observer, World

_STEP = 5 * MINUTE
_SECOND = timedelta(seconds=1)
_CALM_READINGS = 3
_LONG_GAP = 6 * HOUR


def settings_for(recording: FlowgateFile) -> dict[str, dict[str, object]]:
    """Each row is already an average over its period, so one row over the limit is an overload that has lasted."""
    return {
        "relief": {"stale_after_seconds": 2 * recording.period // _SECOND},
        "congestion": {
            "persistence_seconds": 0,
            "calm_minutes": min(_CALM_READINGS * recording.period, DAY) // MINUTE,
            "report_seconds": 21_600,
            "quiet_report_seconds": 86_400,
        },
        "dispatch": {"mode": "automatic"},
    }


def _between(after: datetime, before: datetime, step: timedelta) -> Iterator[datetime]:
    """Marks between two instants. Deep in a long gap, where nothing is left to renew, they thin out."""
    thin_from = min(before, floor_to(after, HOUR) + _LONG_GAP)
    return chain(steps(floor_to(after, step) + step, thin_from, step), steps(thin_from, before, _LONG_GAP))


def play_flowgate_file(world: World, recording: FlowgateFile, flowgate_id: str) -> Iterator[datetime]:
    """Yields after each row."""
    for row in recording.readings:
        if row.end > world.now:
            for moment in (*_between(world.now, row.end, _STEP), row.end):
                world.advance(moment)
        limits = {"limit_mw": row.limit_mw, "reverse_limit_mw": row.reverse_limit_mw}
        world.read(FlowgateRead(flowgate_id=flowgate_id, at=row.end, flow_mw=row.flow_mw, **limits))
        yield row.end


def end_open_events(world: World, event_ids: Iterable[str]) -> None:
    """With no more readings nothing would ever be released, so the desk ends what is open, as it would in life."""
    for event_id in event_ids:
        world.send(EndCongestionEvent(event_id=event_id, operator=OPERATOR, reason="The recording has ended."))
    for moment in steps(world.now + _STEP, world.now + HOUR, _STEP):
        world.advance(moment)


def play_messages(
    system: System, envelopes: Iterable[Envelope], observers: Sequence[Observer], until: datetime | None
) -> Iterator[datetime]:
    """Time follows the messages, with a tick at each minute between. Yields after each message."""
    now: datetime | None = None
    for envelope in chain(envelopes, [Envelope("end", until, Tick())] if until else []):
        moment = envelope.time.replace(microsecond=0)
        heard = []
        if now is None or moment > now:
            for mark in (*(_between(now, moment, MINUTE) if now else ()), moment):
                heard.append(system.tick(mark))
            now = moment
        if not isinstance(envelope.body, Tick):
            heard.append(system.send([envelope]))
        for observer in observers:
            for published in heard:
                observer.hear(published)
        yield now
