"""Made-up energy prices: a morning and an evening peak, a little different each day."""

from datetime import datetime
from decimal import Decimal

from tieline.calendar import DAY, HOUR, Calendar, floor_to, steps
from tieline.messages.base import Message
from tieline.messages.prices import HourlyPrice, IndexPublished, PricesForecast

_BY_HOUR = (27, 25, 24, 24, 26, 30, 38, 44, 42, 38, 35, 34, 33, 33, 34, 36, 41, 48, 47, 43, 39, 35, 31, 28)
_FORECAST_SPAN = 3 * DAY


class Market:
    def __init__(self, calendar: Calendar, start: datetime) -> None:
        self._calendar = calendar
        self._forecast_until = floor_to(start, HOUR)
        self._published_until = self._forecast_until - DAY

    def due(self, now: datetime, *, forecast: bool = True) -> list[Message]:
        """The index of each hour that has ended, and a forecast that always reaches two days ahead."""
        hour = floor_to(now, HOUR)
        messages: list[Message] = []
        if forecast and self._forecast_until < hour + 2 * DAY:
            hours = steps(self._forecast_until, hour + _FORECAST_SPAN, HOUR)
            messages.append(PricesForecast(prices=tuple(self._price(start, Decimal(0)) for start in hours)))
            self._forecast_until = hour + _FORECAST_SPAN
        if self._published_until < hour:
            hours = steps(self._published_until, hour, HOUR)
            prices = (self._price(start, Decimal("0.75") * (start.toordinal() % 5 - 2)) for start in hours)
            messages.append(IndexPublished(prices=tuple(prices)))
            self._published_until = hour
        return messages

    def _price(self, start: datetime, surprise: Decimal) -> HourlyPrice:
        return HourlyPrice(start=start, price=_BY_HOUR[self._calendar.local(start).hour] + surprise)
