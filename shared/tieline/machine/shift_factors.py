"""The shift factors in force: the site's, under any that were replaced while running."""

from collections.abc import Mapping
from decimal import Decimal

from tieline.machine.context import Context, Refused
from tieline.messages.congestion import ReplaceShiftFactors
from tieline.site.network import factor_faults

_ZERO = Decimal(0)


class LiveShiftFactors:
    """Handles ReplaceShiftFactors itself. Register a handler for it afterwards to refresh what is derived."""

    def __init__(self, context: Context) -> None:
        self._site = context.site
        self._replaced = context.table("shift_factors", ReplaceShiftFactors)
        context.on(ReplaceShiftFactors, self._replace)

    def of(self, flowgate_id: str) -> Mapping[str, Decimal]:
        replaced = self._replaced.get(flowgate_id)
        return replaced.factors if replaced else self._site.factors_by_flowgate[flowgate_id]

    def transfer_factor(self, flowgate_id: str, source: str, sink: str) -> Decimal:
        factors = self.of(flowgate_id)
        return factors.get(source, _ZERO) - factors.get(sink, _ZERO)

    def _replace(self, command: ReplaceShiftFactors) -> None:
        flowgate = self._site.flowgate_by_id.get(command.flowgate_id)
        if flowgate is None:
            raise Refused(f"the site has no flowgate {command.flowgate_id}")
        if faults := factor_faults(flowgate, command.factors, self._site.point_by_id):
            raise Refused("; ".join(faults))
        self._replaced.put(command.flowgate_id, command)
