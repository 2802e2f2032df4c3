"""Which of two versions of a figure is the later."""

from datetime import datetime

from tieline.machine.context import Context


def as_of(context: Context) -> datetime:
    """The message's own time, so that the order of arrival does not matter.

    It is held to the present, or one message dated next year would shut out every correction.
    """
    return min(context.envelope.time, context.now)
