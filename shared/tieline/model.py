"""The base of every message, entity and site row, and the value types they are made of."""

from collections.abc import Callable
from datetime import UTC, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    StringConstraints,
)

MOST_MW = 1_000_000
FIRST_YEAR, LAST_YEAR = 1990, 2200


class Model(BaseModel):
    """Immutable, and strict about field names so that a typing slip is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def but(self, **changes: object) -> Self:
        """A validated copy, so that what is in memory is what a restart would read back."""
        fields = self.__dict__
        return type(self)(**{name: fields[name] for name in self.__pydantic_fields__} | changes)


def _in_utc(moment: datetime) -> datetime:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"the year must be from {FIRST_YEAR} to {LAST_YEAR}")
    return moment.astimezone(UTC)


def _to_places(places: int, largest: int) -> Callable[[Decimal], Decimal]:
    """Give equal numbers one spelling, short enough to pass through a JSON number unchanged.

    The range is checked here because a `Field` bound on the type would replace a field's own, stricter one.
    """
    step = Decimal(1).scaleb(-places)

    def canonical(number: Decimal) -> Decimal:
        if not -largest <= number <= largest:
            raise ValueError(f"must be from {-largest:,} to {largest:,}")
        number = number.quantize(step, ROUND_HALF_UP)
        return Decimal(int(number)) if number == number.to_integral_value() else number.normalize()

    return canonical


_AS_NUMBER = PlainSerializer(float, return_type=float, when_used="json")
_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]*$"

Instant = Annotated[AwareDatetime, AfterValidator(_in_utc)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=64, pattern=_PRINTABLE)]
Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=256, pattern=_PRINTABLE)]
Text = Annotated[str, StringConstraints(max_length=2000, pattern=r"^[^\x00]*$")]

WholeMw = Annotated[int, Field(ge=0, le=MOST_MW)]
# Measured and derived quantities are exact decimals in memory and plain numbers on the wire.
Mw = Annotated[Decimal, AfterValidator(_to_places(6, MOST_MW)), _AS_NUMBER]
Mwh = Annotated[Decimal, AfterValidator(_to_places(6, 10**9)), _AS_NUMBER]
Factor = Annotated[Decimal, AfterValidator(_to_places(12, 10)), _AS_NUMBER]
# Money is a string on the wire, so that no reader turns it into a float by accident.
Money = Annotated[Decimal, Field(gt=-(10**13), lt=10**13)]
Price = Annotated[Decimal, Field(gt=-(10**8), lt=10**8)]
