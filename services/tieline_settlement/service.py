"""The settlement service: compensation, penalties, bills and the monthly cost report."""

from tieline.errors import BadInput
from tieline.machine.alarms import Alarms
from tieline.machine.context import Context, Refused
from tieline.messages.dfs import DfsPriced, PriceDfs
from tieline_settlement.closing import Closing
from tieline_settlement.dfs import price_dfs
from tieline_settlement.filings import Filings
from tieline_settlement.ledger import Ledger
from tieline_settlement.meters import Meters
from tieline_settlement.penalties import Penalties
from tieline_settlement.power_billing import PowerBilling
from tieline_settlement.redispatch import Redispatch
from tieline_settlement.schedules import Schedules


def build(context: Context) -> None:
    alarms, ledger = Alarms(context), Ledger(context)
    redispatch = Redispatch(context, ledger, alarms)
    Filings(context, redispatch)
    penalties = Penalties(context, ledger, alarms)
    meters = Meters(context, ledger, alarms)
    power = PowerBilling(context, ledger, meters, alarms)
    Schedules(context, meters)
    Closing(context, ledger, redispatch, penalties, power)

    def quote(request: PriceDfs) -> None:
        try:
            prices = price_dfs(request.plan, context.site.calendar)
        except BadInput as error:
            raise Refused("; ".join(f"plan.{fault}" for fault in error.faults)) from None
        context.emit(DfsPriced(customer=request.customer, resource_id=request.resource_id, prices=prices))

    context.on(PriceDfs, quote)
