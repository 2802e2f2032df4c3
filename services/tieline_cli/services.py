"""The one place that knows every service."""

from collections.abc import Iterable
from importlib import import_module

from tieline.machine.context import Build
from tieline.routing.route import Inbox

RULE_SERVICES = tuple(service for service in Inbox if service is not Inbox.HISTORY)


def build_of(service: Inbox) -> Build:
    """Imported on demand, so that each process loads only its own service."""
    build: Build = import_module(f"tieline_{service}.service").build
    return build


def builds_of(services: Iterable[Inbox] = RULE_SERVICES) -> dict[Inbox, Build]:
    return {service: build_of(service) for service in services}
