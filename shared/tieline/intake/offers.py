"""The customers' resource spreadsheet: standing terms, or with a time column, terms for single hours."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from tieline.errors import BadInput
from tieline.files.hourly import read_hourly
from tieline.files.tables import read_table
from tieline.messages.base import Message
from tieline.messages.dispatch import MOST_OFFER_HOURS, HourTerms, OfferTerms, UpdateOffer
from tieline.model import Name
from tieline.site.model import Site

_TIME_COLUMN = re.compile(r"(?<![a-z])(date|day|hour|hr|he|hb|start|end)(?![a-z])|^hour", re.IGNORECASE)
_ALIASES = {
    "resource": ("resource id", "dnr", "id"),
    "inc_mw": ("inc capability", "inc capability mw"),
    "dec_mw": ("dec capability", "dec capability mw"),
    "min_mw": ("minimum", "minimum mw", "min generation", "minimum generation"),
    "max_mw": ("maximum", "maximum mw", "max generation", "maximum generation"),
    "inc_price": ("inc cost",),
    "dec_price": ("dec cost",),
}


class _OfferRow(OfferTerms):
    resource: Name
    customer: Name | None = None

    def terms(self) -> dict[str, object]:
        return self.model_dump(exclude={"resource", "customer"}, exclude_none=True)


class _Line(NamedTuple):
    number: int
    start: datetime | None
    row: _OfferRow


def read(path: Path, site: Site) -> list[Message]:
    table = read_table(path, _OfferRow, aliases=_ALIASES)
    if any(map(_TIME_COLUMN.search, table.ignored)):
        hours = read_hourly(path, _OfferRow, calendar=site.calendar, aliases=_ALIASES)
        lines = [_Line(row.number, row.start, row.value) for row in hours]
    else:
        lines = [_Line(row.number, None, row.value) for row in table.rows]
    if not lines:
        raise BadInput(f"{path}: the table has no offers")
    if faults := [f"{path}: row {number}: {fault}" for number, fault in _faults(lines, site)]:
        raise BadInput(*faults)
    by_resource: dict[str, list[_Line]] = {}
    for line in lines:
        by_resource.setdefault(line.row.resource, []).append(line)
    return [_update(path, site, resource_id, own) for resource_id, own in by_resource.items()]


def _faults(lines: Sequence[_Line], site: Site) -> Iterator[tuple[int, str]]:
    first: dict[tuple[str, datetime | None], _Line] = {}
    for line in lines:
        number, start, row = line
        resource = site.dispatch.resource_by_id.get(row.resource)
        if resource is None:
            yield number, f"the site has no resource {row.resource}"
        elif row.customer not in (None, resource.customer):
            yield number, f"{row.resource} does not belong to {row.customer}"
        elif row.inc_mw and not resource.can_inc:
            yield number, f"{row.resource} is a {resource.kind} resource, which can only DEC"
        if start is None and not row.terms():
            yield number, "the row gives no terms"
        if (earlier := first.setdefault((row.resource, start), line)) is not line:
            yield number, f"{row.resource} is also in row {earlier.number}{' for that hour' if start else ''}"


def _update(path: Path, site: Site, resource_id: str, lines: Sequence[_Line]) -> UpdateOffer:
    customer = site.dispatch.resource_by_id[resource_id].customer
    if lines[0].start is None:
        standing = OfferTerms.model_validate(lines[0].row.terms())
        return UpdateOffer(customer=customer, resource_id=resource_id, standing=standing)
    if len(lines) > MOST_OFFER_HOURS:
        raise BadInput(f"{path}: {resource_id} has {len(lines):,} hours; a resource may have {MOST_OFFER_HOURS:,}")
    hours = tuple(HourTerms.model_validate(line.row.terms() | {"start": line.start}) for line in lines)
    return UpdateOffer(customer=customer, resource_id=resource_id, hours=hours)
