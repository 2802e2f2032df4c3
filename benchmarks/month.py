"""Memory and stored state, week by week, as the example site lives through daily tags, readings and congestion."""

import argparse
import gc
import sys
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path

from benchmarks.figures import require, show_table
from benchmarks.metered_system import MeteredSystem, every_service, held_bytes
from benchmarks.running_site import scratch_folder
from tieline.calendar import DAY, MINUTE, QUARTER_HOUR, steps
from tieline.messages.base import Envelope
from tieline.messages.congestion import FlowgateRead
from tieline.messages.settlement import CloseMonth, MonthClosed, RecordPosted
from tieline.messages.telemetry import HourIntegrated, RequestSampled
from tieline.routing.route import Public
from tieline.runtime.broker import BATCH_ENTRIES
from tieline.site.folder import load_site
from tieline_cli.example import EXAMPLE_SITE
from tieline_cli.simulator import afternoon
from tieline_cli.simulator.schedules import read_schedules
from tieline_cli.simulator.world import Flow, World
from tieline_cli.site_changes import with_settings

_FIRST_DAY = date(2025, 1, 6)
_CLOSING_DAY = 12
_HEARD = (Public.TAGS, Public.TRANSFERS, Public.CONGESTION, Public.BILLING)
_SETTINGS = {
    "relief": {"stale_after_seconds": 1800},
    "congestion": {"persistence_seconds": 0, "report_seconds": 3600, "quiet_report_seconds": 21_600},
    "dispatch": {"mode": "automatic"},
    "telemetry": {"update_seconds": 900, "failure_seconds": 2700},
}


class _Tally:
    """What shows that a week's work was done."""

    def __init__(self) -> None:
        self.counts = dict.fromkeys((RecordPosted, HourIntegrated, MonthClosed), 0)

    def read(self, flow: Flow) -> None:
        pass

    def hear(self, envelopes: Sequence[Envelope]) -> None:
        for envelope in envelopes:
            if type(envelope.body) in self.counts:
                self.counts[type(envelope.body)] += 1


def _calm_until(world: World, stop: datetime) -> Iterator[datetime]:
    for moment in steps(world.now + QUARTER_HOUR, stop + QUARTER_HOUR, QUARTER_HOUR):
        world.advance(moment)
        if not moment.minute:
            world.read(FlowgateRead(flowgate_id=afternoon.FLOWGATE, at=moment, flow_mw=Decimal(2500)))
        yield moment


def _live_a_day(world: World, day: date, usual_mw: dict[str, int]) -> None:
    calendar = world.site.calendar
    if day.day == _CLOSING_DAY and day.replace(day=1) > _FIRST_DAY:
        month = calendar.month_of(calendar.at(day.replace(day=1) - DAY))
        world.send(CloseMonth(month=month, operator="desk-1", reason="The month is over.", with_open_items=True))
    for moments in (
        _calm_until(world, calendar.at(day, time(14))),
        afternoon.play(world, lambda *_: None, 5 * MINUTE),
        _calm_until(world, calendar.at(day + DAY)),
    ):
        for at in moments:
            world.send(*(RequestSampled(transfer_id=name, at=at, request_mw=mw) for name, mw in usual_mw.items()))


def _weeks(folder: Path, weeks: int, days_a_week: int, correction_months: int) -> Iterator[MeteredSystem]:
    settings = _SETTINGS | {"settlement": {"correction_months": correction_months}}
    site, schedules, tally = with_settings(load_site(EXAMPLE_SITE), settings), read_schedules(EXAMPLE_SITE), _Tally()
    usual_mw = {schedule.transfer_id: schedule.mw for schedule in schedules if schedule.transfer_id}
    system = MeteredSystem(site, every_service(folder), _HEARD)
    system.history_batch_entries = BATCH_ENTRIES
    world = World(site, system, schedules, [tally], site.calendar.at(_FIRST_DAY), with_signals=False)
    for week in range(weeks):
        before = dict(tally.counts)
        for day in range(week * days_a_week, (week + 1) * days_a_week):
            _live_a_day(world, _FIRST_DAY + day * DAY, usual_mw)
        for kind in (RecordPosted, HourIntegrated):
            require(tally.counts[kind] > before[kind], f"week {week + 1} had no {kind.TYPE}")
        yield system
    closings = sum((_FIRST_DAY + day * DAY).day == _CLOSING_DAY for day in range(_CLOSING_DAY, weeks * days_a_week))
    require(tally.counts[MonthClosed] == closings, "a month was left open")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=6)
    parser.add_argument("--days-a-week", type=int, default=7, help="fewer, for a quick look")
    parser.add_argument("--correction-months", type=int, default=6, help="how long settlement keeps a closed month")
    asked = parser.parse_args(arguments)
    held, stored, blocks = [], [], []
    with scratch_folder() as folder:
        for system in _weeks(folder, asked.weeks, asked.days_a_week, asked.correction_months):
            held.append([held_bytes(engine) // 1000 for engine in system.engines.values()])
            stored.append([system.stored_bytes(worker) // 1000 for worker in system.workers])
            gc.collect()
            blocks.append(sys.getallocatedblocks() // 1000)
    names = [worker.name for worker in system.workers]
    weeks = [f"Week {week}" for week in range(1, asked.weeks + 1)]
    show_table(("In memory, kB", *weeks), [*zip(names, *held, strict=True), ("All objects, thousands", *blocks)])
    show_table(("Stored in Redis, kB", *weeks), zip(names, *stored, strict=True))


if __name__ == "__main__":
    main()
