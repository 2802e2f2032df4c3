"""Transmission service requests and the reservations that they become."""

from pydantic import Field

from tieline.messages.base import Message, OperatorCommand
from tieline.messages.request_model import Decision, ServiceRequest, Study
from tieline.messages.tag_model import Profile
from tieline.model import Instant, Name
from tieline.terms import Priority


class SubmitRequest(Message):
    """Ask for transmission service."""

    TYPE = "request.submit"
    request: ServiceRequest

    @property
    def customer(self) -> str:
        return self.request.customer


class ConfirmRequest(Message):
    """Take the MW that were accepted or counteroffered."""

    TYPE = "request.confirm"
    request_id: Name
    customer: Name


class WithdrawRequest(Message):
    """Give up a request that is not yet confirmed."""

    TYPE = "request.withdraw"
    request_id: Name
    customer: Name


class DeclineRequest(OperatorCommand):
    """Take a pending request out of the queue."""

    TYPE = "request.decline"
    request_id: Name


class RecordStudy(OperatorCommand):
    """Give the findings on a long-term request, in place of any earlier ones, and evaluate it again."""

    TYPE = "request.record_study"
    request_id: Name
    study: Study


class RecordReservation(Message):
    """Enter a reservation that was confirmed elsewhere. It is not evaluated, and it holds ATC like any other."""

    TYPE = "reservation.record"
    request: ServiceRequest

    @property
    def customer(self) -> str:
        return self.request.customer


class RequestChanged(Decision, Message):
    """A request's whole new standing. `paths` are as they were when it was last evaluated."""

    TYPE = "request.changed"
    request_id: Name
    revision: int
    customer: Name
    request: ServiceRequest
    queue_position: int = Field(description="Counts every request that the service has had, from 1.")
    confirm_by: Instant | None = Field(None, description="When an offer lapses.")
    study: Study | None = None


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
