from tieline.messages import tags
from tieline.routing.route import Inbox, Public, Role, Route

ROUTES = (
    Route(tags.SubmitTag, (Inbox.TAGS,), senders=(Role.FEED, Role.CUSTOMER)),
    Route(tags.ApproveTag, (Inbox.TAGS,), senders=(Role.FEED, Role.CUSTOMER)),
    Route(tags.DenyTag, (Inbox.TAGS,), senders=(Role.FEED, Role.CUSTOMER)),
    Route(tags.CurtailTag, (Inbox.TAGS,)),
    Route(tags.ReloadTag, (Inbox.TAGS,)),
    Route(tags.IssueEmergencyTag, (Inbox.TAGS,)),
    Route(tags.ReviseEmergencyTag, (Inbox.TAGS,)),
    Route(tags.EndEmergencyTag, (Inbox.TAGS,)),
    Route(tags.PostActualEnergy, (Inbox.TAGS,)),
    Route(tags.TagChanged, (Inbox.TELEMETRY, Inbox.CONGESTION, Inbox.DISPATCH, Inbox.SETTLEMENT), Public.TAGS),
    Route(tags.UnauthorizedIncreaseFound, (Inbox.SETTLEMENT,), Public.TAGS),
)
