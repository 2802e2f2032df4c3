"""The bounds on a transfer, and the set-point that a request earns within them."""

from typing import NamedTuple

from tieline.messages.telemetry import SetpointStatus


class Bounds(NamedTuple):
    """The floor and the ceiling are 0 and the limit, drawn in by a pseudo-tie's band. A ramp limit of 0 is a freeze."""

    limit_mw: float
    floor_mw: float
    ceiling_mw: float
    ramp_limit_mw_per_minute: float

    def is_tighter_than(self, other: "Bounds") -> bool:
        return self.limit_mw < other.limit_mw or self.ramp_limit_mw_per_minute < other.ramp_limit_mw_per_minute


def follow(setpoint_mw: float, request_mw: float, seconds: float, bounds: Bounds) -> tuple[float, SetpointStatus]:
    """Move toward the request at the ramp limit. The floor and the ceiling win over the ramp."""
    limit_mw, floor_mw, ceiling_mw, ramp = bounds
    step_mw = ramp * seconds / 60
    if request_mw > setpoint_mw + step_mw:
        mw, status = setpoint_mw + step_mw, SetpointStatus.RAMPING
    elif request_mw < setpoint_mw - step_mw:
        mw, status = setpoint_mw - step_mw, SetpointStatus.RAMPING
    else:
        mw, status = request_mw, SetpointStatus.FOLLOWING
    if mw > ceiling_mw:
        return ceiling_mw, SetpointStatus.LIMITED if ceiling_mw == limit_mw else SetpointStatus.BANDED
    if mw < floor_mw:
        return floor_mw, SetpointStatus.BANDED if floor_mw else SetpointStatus.LIMITED
    return mw, status if ramp else SetpointStatus.FROZEN
