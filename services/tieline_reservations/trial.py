"""A whole queue put through the service's own handlers, with no server and no passing of time between requests."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from tieline.machine.context import Context
from tieline.messages.base import Message
from tieline.messages.congestion import CongestionEventChanged, Level
from tieline.messages.request_model import RequestStatus, ServiceRequest, Study
from tieline.messages.reservations import (
    ConfirmRequest,
    RecordReservation,
    RecordStudy,
    RequestChanged,
    SubmitRequest,
)
from tieline.site.model import Site
from tieline.terms import FlowDirection
from tieline_reservations.service import build
from tieline_reservations.validity import holder_of


class Trial:
    """No offer lapses, so each holds its ATC against the rest of the queue."""

    def __init__(
        self,
        site: Site,
        requests: Sequence[ServiceRequest],
        atc: Iterable[Message],
        congested: Iterable[tuple[str, FlowDirection]],
    ) -> None:
        self._context = Context(site, 0, {})
        build(self._context)
        self._offers: dict[str, ServiceRequest] = {}
        self._context.now = self._opens = min(request.queued_at or request.start for request in requests)
        for message in atc:
            self._apply(message)
        stop = max(request.stop for request in requests)
        for flowgate_id, direction in congested:
            self._apply(_congestion(flowgate_id, direction, self._opens, stop))

    def record(self, request: ServiceRequest) -> None:
        """Raises Refused if the reservation cannot stand."""
        self._arrive(request)
        self._apply(RecordReservation(request=request))

    def decide(self, request: ServiceRequest, *, studies_clear: bool) -> RequestChanged:
        self._arrive(request)
        decision = self._apply(SubmitRequest(request=request))[0]
        if studies_clear and decision.status is RequestStatus.STUDY:
            study = RecordStudy(request_id=request.request_id, study=Study(), operator="trial", reason="Assumed clear")
            decision = next(said for said in self._apply(study) if said.request_id == request.request_id)
        if decision.status.is_offer:
            self._offers[request.request_id] = request
        return decision

    def _arrive(self, request: ServiceRequest) -> None:
        """A customer who builds on an offer is taken to have confirmed it."""
        self._context.now = request.queued_at or self._opens
        offer = self._offers.get(request.related_id or "")
        if offer and request.type.has_parent and holder_of(offer) == request.customer:
            del self._offers[offer.request_id]
            self._apply(ConfirmRequest(request_id=offer.request_id, customer=offer.customer))

    def _apply(self, message: Message) -> list[RequestChanged]:
        context = self._context
        for handler in context.handlers[type(message)]:
            handler(message)
        decisions = [said for said in context.emitted if isinstance(said, RequestChanged)]
        context.emitted.clear()
        context.journal.clear()
        return decisions


def _congestion(flowgate_id: str, direction: FlowDirection, start: datetime, stop: datetime) -> CongestionEventChanged:
    return CongestionEventChanged(
        event_id=f"{flowgate_id} {direction}",
        revision=1,
        flowgate_id=flowgate_id,
        direction=direction,
        level=Level.FIRM_NOW,
        opened=start,
        start=start,
        stop=stop,
        flow_mw=Decimal(0),
        limit_mw=Decimal(0),
        reading_id=None,
        reason="Assumed congested",
    )
