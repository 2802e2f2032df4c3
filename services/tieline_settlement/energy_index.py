"""The hourly energy index as it stands."""

from datetime import datetime
from decimal import Decimal

from tieline.machine.context import Context
from tieline.messages.prices import IndexPublished
from tieline.model import Instant, Model, Price
from tieline_settlement.as_of import as_of


class _Published(Model):
    price: Price
    as_of: Instant


def _key(hour: datetime) -> str:
    return hour.isoformat()


class EnergyIndex:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._hours = context.table("index", _Published)

    def price(self, hour: datetime) -> Decimal | None:
        published = self._hours.get(_key(hour))
        return published.price if published else None

    def take(self, message: IndexPublished) -> list[datetime]:
        """Return the hours whose price is new or has changed, in order."""
        changed, published_at = [], as_of(self._context)
        for hour in message.prices:
            known = self._hours.get(_key(hour.start))
            if known is None or known.as_of <= published_at:
                self._hours.put(_key(hour.start), _Published(price=hour.price, as_of=published_at))
                if known is None or known.price != hour.price:
                    changed.append(hour.start)
        return sorted(changed)

    def forget_before(self, moment: datetime) -> None:
        for key in [key for key in self._hours if key < _key(moment)]:
            self._hours.delete(key)


def price_conflicts(prices: list[tuple[datetime, Decimal]]) -> list[datetime]:
    """Hours that are listed with two different prices."""
    last = dict(prices)
    return sorted({hour for hour, price in prices if price != last[hour]})
