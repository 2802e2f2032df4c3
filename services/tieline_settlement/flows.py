"""The energy of Emergency e-Tags as they flowed: MW times time, without ramps."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise

from tieline.calendar import HOUR, floor_to, steps
from tieline.messages.tag_model import Block, TagRecord
from tieline.model import Model

_INSTANT = timedelta(microseconds=1)


class Flow(Block):
    spill: bool = False


class Delivery(Model):
    """All that one resource did in one direction in one event. Flows that overlap add up."""

    flows: tuple[Flow, ...]

    @property
    def start(self) -> datetime:
        return min(flow.start for flow in self.flows)

    @property
    def stop(self) -> datetime:
        return max(flow.stop for flow in self.flows)

    @property
    def last_instant(self) -> datetime:
        """A flow that stops at midnight belongs to the day before."""
        return self.stop - _INSTANT

    @property
    def mwh(self) -> Fraction:
        return mwh_of(self.flows)

    @property
    def hours_moved(self) -> Fraction:
        """The time for which anything flowed."""
        covered, reached = timedelta(), self.start
        for flow in sorted(self.flows, key=lambda flow: flow.start):
            covered += max(flow.stop, reached) - max(flow.start, reached)
            reached = max(flow.stop, reached)
        return _in_hours(covered)

    def mwh_by_hour(self) -> dict[tuple[datetime, bool], Fraction]:
        """By clock hour and spill condition, in time order."""
        energy: dict[tuple[datetime, bool], Fraction] = defaultdict(Fraction)
        for flow in self.flows:
            for hour in steps(floor_to(flow.start, HOUR), flow.stop, HOUR):
                energy[hour, flow.spill] += flow.mw * _in_hours(min(flow.stop, hour + HOUR) - max(flow.start, hour))
        return dict(sorted(energy.items()))


def _in_hours(span: timedelta) -> Fraction:
    return Fraction(span // _INSTANT, HOUR // _INSTANT)


def mwh_of(flows: Iterable[Flow]) -> Fraction:
    return sum((flow.mw * _in_hours(flow.stop - flow.start) for flow in flows), Fraction())


def flows_of(record: TagRecord, *, spill: bool) -> tuple[Flow, ...]:
    """A tag's stretches of steady flow. One that was never confirmed has none."""
    flows: list[Flow] = []
    for start, stop in pairwise(record.changes()):
        if mw := record.flow_mw(start):
            continues = flows and (flows[-1].stop, flows[-1].mw) == (start, mw)
            flows.append(Flow(start=flows.pop().start if continues else start, stop=stop, mw=mw, spill=spill))
    return tuple(flows)
