from tieline.messages import reservations
from tieline.routing.route import Inbox, Public, Route

ROUTES = (Route(reservations.ReservationChanged, (Inbox.TAGS,), Public.RESERVATIONS),)
