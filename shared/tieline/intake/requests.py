"""An OASIS queue as messages for a running system."""

from pathlib import Path

from tieline.intake.oasis import Queued, read_queue
from tieline.messages.base import Message
from tieline.messages.reservations import RecordReservation, SubmitRequest
from tieline.site.model import Site


def message_for(entry: Queued) -> Message:
    return RecordReservation(request=entry.request) if entry.is_confirmed else SubmitRequest(request=entry.request)


def read(path: Path, site: Site) -> list[Message]:
    return [message_for(entry) for entry in read_queue(path, site.calendar).entries]
