"""The routing table."""

from tieline.routing.rows import congestion, dispatch, reservations, settlement, system, tags, telemetry

ROUTES = (
    *system.ROUTES,
    *tags.ROUTES,
    *telemetry.ROUTES,
    *congestion.ROUTES,
    *dispatch.ROUTES,
    *settlement.ROUTES,
    *reservations.ROUTES,
)
ROUTE_OF = {route.message: route for route in ROUTES}
ROUTE_OF_TYPE = {route.message.TYPE: route for route in ROUTES}
