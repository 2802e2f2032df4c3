from tieline.messages import prices
from tieline.routing.route import Inbox, Role, Route

ROUTES = (Route(prices.IndexPublished, (Inbox.SETTLEMENT,), senders=(Role.FEED, Role.SETTLEMENT)),)
