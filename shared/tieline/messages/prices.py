"""Hourly energy prices, forecast and published."""

from typing import Self

from pydantic import Field, model_validator

from tieline.calendar import HOUR, floor_to
from tieline.messages.base import Message
from tieline.model import Instant, Model, Price


class HourlyPrice(Model):
    start: Instant
    price: Price = Field(description="$/MWh")

    @model_validator(mode="after")
    def _starts_on_the_hour(self) -> Self:
        if floor_to(self.start, HOUR) != self.start:
            raise ValueError("start must be on the hour")
        return self


class PricesForecast(Message):
    """The provider's forecast of market prices, which ranks the stack."""

    TYPE = "prices.forecast"
    prices: tuple[HourlyPrice, ...] = Field(min_length=1, max_length=10_000)


class IndexPublished(Message):
    """Hours of the energy index, which settles redispatch."""

    TYPE = "prices.index_published"
    prices: tuple[HourlyPrice, ...] = Field(min_length=1, max_length=10_000)
