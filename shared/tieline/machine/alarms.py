"""A service's standing alarms, raised and cleared once each."""

from tieline.machine.context import Context
from tieline.messages.system import AlarmCleared, AlarmRaised, Severity


class Alarms:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._standing = context.table("_alarms", Severity)

    def stand(self, kind: str, subject: str, severity: Severity, text: str) -> None:
        """Raise an alarm that stands until it is cleared. Said again, it is silent unless its severity changed."""
        alarm_id = f"{kind}:{subject}"
        if self._standing.get(alarm_id) is not severity:
            self._standing.put(alarm_id, severity)
            self._raise(alarm_id, kind, subject, severity, text)

    def clear(self, kind: str, subject: str) -> None:
        alarm_id = f"{kind}:{subject}"
        if alarm_id in self._standing:
            self._standing.delete(alarm_id)
            self._context.emit(AlarmCleared(alarm_id=alarm_id))

    def once(self, kind: str, subject: str, severity: Severity, text: str) -> None:
        """Report something that happened and has no end. It leaves the desk's list when it is acknowledged."""
        self._raise(f"{kind}:{subject}:{self._context.now:%Y%m%dT%H%M%S}", kind, subject, severity, text, False)

    def _raise(
        self, alarm_id: str, kind: str, subject: str, severity: Severity, text: str, standing: bool = True
    ) -> None:
        self._context.emit(
            AlarmRaised(alarm_id=alarm_id, kind=kind, severity=severity, subject=subject, text=text, standing=standing)
        )
