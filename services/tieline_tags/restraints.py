"""A tag's reliability limits: one profile for each holder, which no market change touches."""

from collections.abc import Iterable
from datetime import datetime

from tieline.messages.tag_model import Limit
from tieline.model import Id, Instant, Model
from tieline_tags.profiles import LATEST, Level, spliced


class Order(Model):
    """A curtailment or reload that has been applied, remembered so that an older one cannot undo it."""

    holder: Id
    issued_at: Instant
    start: Instant


class Restraints(Model):
    limits: tuple[Limit, ...] = ()
    orders: tuple[Order, ...] = ()

    def held_by(self, holder: str) -> list[Limit]:
        return [limit for limit in self.limits if limit.holder == holder]

    def replacing(self, holder: str, levels: Iterable[Level], start: datetime, stop: datetime) -> "Restraints":
        """With `levels` as the holder's only limits from `start` until `stop`."""
        blocks = spliced(self.held_by(holder), levels, start, stop)
        mine = (Limit(start=block.start, stop=block.stop, mw=block.mw, holder=holder) for block in blocks)
        others = (limit for limit in self.limits if limit.holder != holder)
        return self.but(limits=sorted((*others, *mine), key=lambda limit: (limit.start, limit.holder)))

    def after(self, order: Order, levels: Iterable[Level], now: datetime) -> "Restraints | None":
        """An order rules from its start, or from now if later, until a newer one does. None if it never would."""
        order = order.but(start=max(order.start, now))
        earlier = [known for known in self.orders if known.holder == order.holder]
        newer = [known for known in earlier if known.issued_at > order.issued_at]
        overtaken_at = min((known.start for known in newer), default=LATEST)
        if overtaken_at <= order.start:
            return None
        older = [known for known in earlier if known.issued_at <= order.issued_at and known.start < order.start]
        mine = [*older, order, *newer]
        ruling = max((n for n, known in enumerate(mine) if known.start <= now), default=0)
        orders = [known for known in self.orders if known.holder != order.holder] + mine[ruling:]
        return self.replacing(order.holder, levels, order.start, overtaken_at).but(orders=orders)

    def during(self, start: datetime, stop: datetime) -> tuple[Limit, ...]:
        """The limits that bear on a tag with this span. The rest wait here in case it is extended."""
        bearing = (limit for limit in self.limits if limit.start < stop and start < limit.stop)
        return tuple(limit if limit.stop <= stop else limit.but(stop=stop) for limit in bearing)
