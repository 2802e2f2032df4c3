"""Settings of the dispatch service, and the designated network resources."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from tieline.model import Model, Name, Price, WholeMw
from tieline.site.section import FromTable, Section, repeated, unknown
from tieline.terms import ResourceKind

if TYPE_CHECKING:
    from tieline.site.model import Site


class Resource(Model):
    id: Name
    customer: Name
    kind: ResourceKind
    point: Name
    designated_from: date
    designated_until: date = Field(description="The first day on which it is no longer designated.")
    inc_mw: WholeMw = 0
    dec_mw: WholeMw = 0
    inc_price: Price | None = None
    dec_price: Price | None = None


class DispatchSettings(Section):
    mode: Literal["advisory", "automatic"] = "advisory"
    method: Literal["auto", "stack", "optimal"] = "auto"
    resources: Annotated[tuple[Resource, ...], FromTable("resources")] = ()

    def faults(self, site: "Site") -> Iterator[str]:
        yield from repeated("resources", (resource.id for resource in self.resources))
        for resource in self.resources:
            yield from unknown("resources", resource.id, "point", resource.point, site.point_by_id)
            yield from unknown("resources", resource.id, "customer", resource.customer, site.customer_by_id)
