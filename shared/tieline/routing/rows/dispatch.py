from tieline.messages import prices
from tieline.routing.route import Inbox, Role, Route

ROUTES = (Route(prices.PricesForecast, (Inbox.DISPATCH,), senders=(Role.FEED,)),)
