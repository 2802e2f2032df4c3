"""The integers that the rules count in, so that every threshold test is exact.

A factor is held in trillionths, so a factor times whole MW is an impact in microwatts. ATC is held in watts, the
six decimals that a MW figure has on the wire. Hours are numbered from 1970.
"""

from datetime import UTC, datetime
from decimal import Decimal

from tieline.calendar import HOUR

ONE = 10**12
"""A factor of 1, and an impact of 1 MW."""
WATTS_PER_MW = 10**6
MICROWATTS_PER_WATT = ONE // WATTS_PER_MW

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def scaled(factor_or_mw: Decimal) -> int:
    return int(factor_or_mw * ONE)


def watts(mw: Decimal) -> int:
    return int(mw * WATTS_PER_MW)


def watts_held(impact: int) -> int:
    """Rounded up, so that rounding never sells what is not there."""
    return -(-impact // MICROWATTS_PER_WATT)


def hour_of(moment: datetime) -> int:
    return (moment - _EPOCH) // HOUR


def start_of(hour: int) -> datetime:
    return _EPOCH + hour * HOUR
