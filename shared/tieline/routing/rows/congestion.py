from tieline.messages import congestion
from tieline.routing.route import Inbox, Public, Role, Route

ROUTES = (
    Route(congestion.FlowgateRead, (Inbox.CONGESTION,), senders=(Role.FEED,), frequent=True),
    Route(congestion.ReplaceShiftFactors, (Inbox.CONGESTION, Inbox.DISPATCH, Inbox.RESERVATIONS), senders=(Role.FEED,)),
    Route(congestion.FlowgateAssessed, (Inbox.DISPATCH,), Public.CONGESTION, frequent=True),
    Route(congestion.CongestionEventChanged, (Inbox.DISPATCH, Inbox.RESERVATIONS), Public.CONGESTION),
)
