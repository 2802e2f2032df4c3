"""One plan's redispatch. Every resource's profile is a sum of the same pairs, so INC always equals DEC."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from tieline.messages.tag_model import Block, Profile
from tieline.terms import Direction


class HeldPair(NamedTuple):
    inc: str
    dec: str
    mw: int
    flowgate_id: str
    stop: datetime | None = None

    def runs_past(self, moment: datetime) -> bool:
        return self.stop is None or self.stop > moment


class Leg(NamedTuple):
    """A resource's part in an order."""

    direction: Direction
    customer: str
    point: str
    tagged_point: str
    """Where its Emergency e-Tag starts or ends: its own point, or the load of a market purchase."""
    price: Decimal
    purchase_mw: dict[str, int]
    """For a market purchase, the most that each of its tags gives up."""
    lost_at: datetime | None = None


class Request(NamedTuple):
    """An Emergency e-Tag, as the tags service was last told of it."""

    tag_id: str
    resource_id: str
    start: datetime
    energy: Profile
    ends_at: datetime | None = None
    limit: tuple[Block, ...] = ()


class Order(NamedTuple):
    plan_id: str
    event_id: str
    flowgate_id: str
    start: datetime
    lease: datetime
    """How far its Emergency e-Tags run. Unless they are renewed, they lapse then."""
    tagged_until: datetime
    """The end of the longest life of its latest Emergency e-Tags."""
    pairs: tuple[HeldPair, ...]
    legs: dict[str, Leg]
    next_hour: bool = False
    requests: tuple[Request, ...] = ()

    @property
    def ends_at(self) -> datetime | None:
        stops = [pair.stop for pair in self.pairs if pair.stop]
        return max(stops) if len(stops) == len(self.pairs) else None

    def profile(self, resource_id: str, start: datetime, stop: datetime) -> Profile:
        """The resource's MW between two instants. It can only step down."""
        own = [pair for pair in self.pairs if resource_id in (pair.inc, pair.dec)]
        edges = sorted({start, stop, *(pair.stop for pair in own if pair.stop and start < pair.stop < stop)})
        spans = pairwise(edges) if start < stop else ()
        levels = ((begin, end, sum(pair.mw for pair in own if pair.runs_past(begin))) for begin, end in spans)
        return tuple(Block(start=begin, stop=end, mw=mw) for begin, end, mw in levels if mw)

    def moved_mw(self, moment: datetime) -> Counter[str]:
        """By resource, positive for INC, for the pairs that run at `moment` or are yet to start."""
        moved: Counter[str] = Counter()
        for pair in self.pairs:
            if pair.runs_past(max(moment, self.start)):
                moved[pair.inc] += pair.mw
                moved[pair.dec] -= pair.mw
        return moved

    def with_pair_stopped(self, place: int, mw: int, at: datetime) -> "Order":
        pair = self.pairs[place]
        parts = (pair._replace(mw=pair.mw - mw), pair._replace(mw=mw, stop=max(at, self.start)))
        return self._replace(
            pairs=(*self.pairs[:place], *(part for part in parts if part.mw), *self.pairs[place + 1 :])
        )

    def with_resource_lowered(self, resource_id: str, by_mw: int, at: datetime) -> "Order":
        """Stop the resource's latest pairs, and so as much of its partners."""
        order = self
        for place, pair in reversed(list(enumerate(self.pairs))):
            if by_mw > 0 and resource_id in (pair.inc, pair.dec) and pair.runs_past(max(at, self.start)):
                order = order.with_pair_stopped(place, min(by_mw, pair.mw), at)
                by_mw -= pair.mw
        return order

    def injections(self) -> Iterator[tuple[datetime, str, int]]:
        """Each step up or down at a point."""
        for pair in self.pairs:
            for leg in (self.legs[pair.inc], self.legs[pair.dec]):
                yield self.start, leg.point, leg.direction.sign * pair.mw
                if stop := min(filter(None, (pair.stop, leg.lost_at)), default=None):
                    yield stop, leg.point, -leg.direction.sign * pair.mw
