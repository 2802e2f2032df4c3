from tieline.messages import telemetry
from tieline.routing.route import Inbox, Kept, Public, Role, Route

ROUTES = (
    Route(telemetry.RequestSampled, (Inbox.TELEMETRY,), senders=(Role.FEED,), kept=Kept.WITH_SAMPLES, frequent=True),
    Route(telemetry.SignalsSent, public=Public.SIGNALS, kept=Kept.NEVER, frequent=True),
    Route(telemetry.TransferUseReported, (Inbox.CONGESTION, Inbox.DISPATCH), kept=Kept.NEVER, frequent=True),
    Route(telemetry.ViolationFound, (Inbox.SETTLEMENT,), Public.TRANSFERS),
)
