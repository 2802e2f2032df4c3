from tieline.messages import costs, dfs, metering, prices, settlement
from tieline.routing.route import Inbox, Public, Role, Route

_SETTLEMENT = (Inbox.SETTLEMENT,)

ROUTES = (
    Route(prices.IndexPublished, _SETTLEMENT, senders=(Role.FEED, Role.SETTLEMENT)),
    Route(costs.FileCosts, _SETTLEMENT, senders=(Role.SETTLEMENT, Role.CUSTOMER)),
    Route(costs.ReviewCosts, _SETTLEMENT, senders=(Role.SETTLEMENT,)),
    Route(costs.FilingChanged, public=Public.BILLING),
    Route(metering.MeterRead, _SETTLEMENT, senders=(Role.FEED, Role.SETTLEMENT)),
    Route(metering.MeterChecked, public=Public.BILLING),
    Route(metering.SubmitSchedule, _SETTLEMENT, senders=(Role.FEED, Role.CUSTOMER)),
    Route(metering.ScheduleAnswered, public=Public.BILLING),
    Route(dfs.PriceDfs, _SETTLEMENT, senders=(Role.SETTLEMENT,)),
    Route(dfs.DfsPriced, public=Public.BILLING),
    Route(settlement.WaivePenalty, _SETTLEMENT, senders=(Role.SETTLEMENT,)),
    Route(settlement.CloseMonth, _SETTLEMENT, senders=(Role.SETTLEMENT,)),
    Route(settlement.RecordPosted, public=Public.BILLING),
    Route(settlement.StatementIssued, public=Public.BILLING),
    Route(settlement.CostReportIssued, public=Public.BILLING),
    Route(settlement.MonthClosed, public=Public.BILLING),
    Route(settlement.MonthLeftOpen, public=Public.BILLING),
)
