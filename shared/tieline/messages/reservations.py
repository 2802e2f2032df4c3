"""Transmission service requests and the reservations that they become."""

from tieline.messages.base import Message
from tieline.messages.tag_model import Profile
from tieline.model import Name
from tieline.terms import Priority


class ReservationChanged(Message):
    """The capacity that a confirmed reservation holds now. A tag's segment names it as its `contract`."""

    TYPE = "reservation.changed"
    reservation_id: Name
    revision: int
    customer: Name
    por: Name
    pod: Name
    priority: Priority
    capacity: Profile
