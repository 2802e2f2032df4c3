"""Flowgates that have never been read, which no stale reading can give away."""

from datetime import datetime
from typing import NamedTuple

from tieline.calendar import MINUTE
from tieline.machine.alarms import Alarms
from tieline.machine.context import Context
from tieline.messages.system import Severity
from tieline_congestion.flowgates import Flowgates


class Wait(NamedTuple):
    alarm_at: datetime | None
    """None once the alarm stands."""


class UnreadFlowgates:
    def __init__(self, context: Context, alarms: Alarms, flowgates: Flowgates) -> None:
        self._context, self._alarms, self._flowgates = context, alarms, flowgates
        self._minutes = context.site.congestion.first_reading_minutes
        self._waits = context.table("first_reading_waits", Wait, due=lambda wait: wait.alarm_at)
        self._is_new_start = True

    def note(self, flowgate_id: str) -> None:
        if flowgate_id in self._waits:
            self._waits.delete(flowgate_id)
            self._alarms.clear("flowgate_unread", flowgate_id)

    def watch(self) -> None:
        if self._is_new_start:
            self._follow_site()
            self._is_new_start = False
        for flowgate_id, _ in self._waits.due(self._context.now):
            self._waits.put(flowgate_id, Wait(None))
            text = f"{flowgate_id} has never been read, so it is neither watched nor guarded."
            self._alarms.stand("flowgate_unread", flowgate_id, Severity.WARNING, text)

    def _follow_site(self) -> None:
        known = self._context.site.flowgate_by_id
        for flowgate_id in [name for name in self._waits if name not in known or not self._minutes]:
            self.note(flowgate_id)
        for flowgate_id in known:
            if self._minutes and flowgate_id not in self._flowgates.readings and flowgate_id not in self._waits:
                self._waits.put(flowgate_id, Wait(self._context.now + self._minutes * MINUTE))
