"""The ATC that the provider's calculation gives: standing figures, under those that were sent for certain hours."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from tieline.machine.table import Table
from tieline.messages.atc import SetAtc
from tieline.site.reservations import ReservationsSettings
from tieline.terms import FlowDirection
from tieline_reservations.grid import WEEK_HOURS, weeks_of
from tieline_reservations.ledger import FIRM_LEVEL, LEVELS
from tieline_reservations.network import Network
from tieline_reservations.units import hour_of, start_of, watts


class AtcWeek(NamedTuple):
    flowgate_id: str
    direction: FlowDirection
    level: int
    week: int
    watts: tuple[int | None, ...]
    """One figure for the week, or one for each hour. None where the standing figure holds."""

    @property
    def ends(self) -> datetime:
        return start_of((self.week + 1) * WEEK_HOURS)


def standing_watts(settings: ReservationsSettings, network: Network) -> dict[int, list[int]]:
    """By level, then path. A path with no figure has nothing to sell."""
    standing = {level: list(network.nothing) for level in LEVELS}
    for row in settings.standing_atc:
        for level in LEVELS:
            mw = row.firm_mw if level == FIRM_LEVEL or row.non_firm_mw is None else row.non_firm_mw
            standing[level][network.index_of[row.flowgate, row.direction]] = watts(mw)
    return standing


def store(command: SetAtc, weeks: Table[AtcWeek], now_hour: int) -> Iterator[AtcWeek]:
    """Merge the figures into the stored weeks, and yield each week that changed."""
    start = hour_of(command.start)
    hourly = [figure for mw in command.mw for figure in (watts(mw),) * command.hours_each]
    for week, first, end in weeks_of(max(start, now_hour), start + len(hourly)):
        offset = week * WEEK_HOURS - start
        for atc_class in command.classes:
            key = f"{command.flowgate_id}|{command.direction}|{atc_class.level}|{week}"
            old = weeks.get(key)
            figures: list[int | None] = list(old.watts) if old else [None]
            figures *= WEEK_HOURS // len(figures)
            figures[first:end] = hourly[offset + first : offset + end]
            if figures.count(figures[0]) == WEEK_HOURS:
                del figures[1:]
            new = AtcWeek(command.flowgate_id, command.direction, atc_class.level, week, tuple(figures))
            if new != old:
                weeks.put(key, new)
                yield new
