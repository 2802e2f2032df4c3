"""Measures of how dispatch behaved over a run."""

from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from tieline.messages.dispatch import PlanChanged

FLAP_WINDOW = timedelta(minutes=30)
ROUNDING_MW = 2


class Step(NamedTuple):
    at: object
    excess_mw: Decimal
    """The unrelieved flow less the limit."""
    ordered_mw: Decimal
    kinds: frozenset


class Conduct:
    """Watches one flowgate. Call `note` after each reading."""

    def __init__(self, loop, flowgate_id="G"):
        self._loop, self._flowgate_id, self._mark, self.steps = loop, flowgate_id, len(loop.log), []

    def note(self, excess_mw):
        said, self._mark = [one.body for one in self._loop.log[self._mark :]], len(self._loop.log)
        plans = [one for one in said if isinstance(one, PlanChanged) and one.flowgate_id == self._flowgate_id]
        # A plan that only keeps non-firm service off firm relief answers no overload.
        kinds = frozenset(p.kind for p in plans if p.kind == "release" or p.account.flows[0].needed_mw)
        ordered_mw = self._loop.ordered_relief_mw(self._flowgate_id) if kinds else None
        self.steps.append(Step(self._loop.now, Decimal(str(excess_mw)), ordered_mw, kinds))

    def count(self, kind):
        return sum(kind in step.kinds for step in self.steps)

    def ordered_twice(self):
        """Plans after which the relief ordered in all is more than the overload that there would be with none."""
        return [
            step for step in self.steps if "relief" in step.kinds and step.ordered_mw > step.excess_mw + ROUNDING_MW
        ]

    def reorders(self):
        """Each order of relief within half an hour of a release, with that release."""
        release = None
        for step in self.steps:
            if "relief" in step.kinds and release and step.at - release.at <= FLAP_WINDOW:
                yield release, step
            if "release" in step.kinds:
                release = step

    def flaps(self, deadband_mw):
        """Reorders that the grid does not explain: the unrelieved flow had not risen by more than the deadband."""
        return [(one, again) for one, again in self.reorders() if again.excess_mw - one.excess_mw <= deadband_mw]
