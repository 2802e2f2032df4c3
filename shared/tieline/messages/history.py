"""Actions that change no service's state, and are only recorded."""

from typing import Literal

from tieline.messages.base import OperatorCommand
from tieline.model import Name


class DeadLetterHandled(OperatorCommand):
    """An operator put a dead letter back in its inbox, or deleted it."""

    TYPE = "dead_letter.handled"
    letter_id: Name
    service: Name
    action: Literal["retry", "discard"]
