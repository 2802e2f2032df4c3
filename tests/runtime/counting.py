"""A service whose outputs show any loss or repeat: it numbers the approvals that it hears."""

import sys

from tieline.machine.context import Refused
from tieline.messages.system import AlarmCleared
from tieline.messages.tags import ApproveTag

RUN = (sys.executable, "-m", "tests.runtime.counting")


def approval(tag_id):
    return ApproveTag(tag_id=str(tag_id), customer="ALPHA")


def build(context):
    counts = context.table("counts", int)

    def count(command):
        number = (counts.get("all") or 0) + 1
        counts.put("all", number)
        late = " late" if context.catching_up else ""
        context.emit(AlarmCleared(alarm_id=f"{number} {command.tag_id}{late}"))
        if command.tag_id == "refuse":
            raise Refused("asked to refuse")
        if command.tag_id == "break":
            raise ZeroDivisionError("asked to break")

    context.on(ApproveTag, count)
    context.gauge("counted", "Approvals heard.", lambda: counts.get("all") or 0)


if __name__ == "__main__":
    import tieline_cli.services
    from tieline_cli.main import main

    tieline_cli.services.build_for = lambda service, deployment: build
    main(["run", *sys.argv[1:]])
