"""Money is rounded half up, once, at the record."""

from decimal import ROUND_HALF_UP, Decimal


def round_half_up(amount: Decimal, places: int) -> Decimal:
    rounded = amount.quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)
    return rounded if rounded else abs(rounded)  # never "-0.00"


def to_cents(amount: Decimal) -> Decimal:
    return round_half_up(amount, 2)


def dollars(amount: Decimal) -> str:
    """For people: $1,311.25 or -$275.00."""
    cents = to_cents(amount)
    return f"{'-' if cents < 0 else ''}${abs(cents):,}"
