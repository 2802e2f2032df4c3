"""A table of ATC by path, hour and class, as messages."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal

from tieline.calendar import HOUR
from tieline.errors import BadInput
from tieline.files.columns import Column
from tieline.files.hourly import read_hourly
from tieline.messages.atc import MOST_POSTED_FIGURES, AtcClass, SetAtc
from tieline.messages.base import Message
from tieline.model import Model, Mw, Name
from tieline.site.model import Site
from tieline.terms import FlowDirection

_Classes = Literal[
    "all", "non-firm", "firm", "non-firm-1", "non-firm-2", "non-firm-3", "non-firm-4", "non-firm-5", "non-firm-6"
]
_GROUPS = {"all": tuple(AtcClass), "non-firm": tuple(kind for kind in AtcClass if kind is not AtcClass.FIRM)}


class _AtcRow(Model):
    flowgate: Annotated[Name, Column("flowgate id", "path", "path name")]
    direction: FlowDirection = FlowDirection.FORWARD
    atc_class: Annotated[_Classes, Column("class", "ts class")] = "all"
    atc_mw: Annotated[Mw, Column("mw")]


def read(path: Path, site: Site) -> list[Message]:
    """A figure for one class outranks one for a group of classes, wherever it stands in the file."""
    series: dict[tuple[str, FlowDirection, str], dict[datetime, Decimal]] = {}
    faults = []
    for row in read_hourly(path, _AtcRow, calendar=site.calendar):
        cells, place = row.value, f"{path}: row {row.number}"
        hours = series.setdefault((cells.flowgate, cells.direction, cells.atc_class), {})
        flowgate = site.flowgate_by_id.get(cells.flowgate)
        if flowgate is None:
            faults.append(f"{place}, column flowgate: the site has no flowgate {cells.flowgate}")
        elif cells.direction is FlowDirection.REVERSE and flowgate.reverse_limit_mw is None:
            faults.append(f"{place}, column direction: {flowgate.id} has no reverse limit, so it has no reverse ATC")
        elif row.start in hours:
            when = site.calendar.local(row.start).isoformat(" ", "minutes")
            faults.append(f"{place}: an earlier row gives this path and class for the hour from {when}")
        hours[row.start] = cells.atc_mw
    if faults:
        raise BadInput(*dict.fromkeys(faults))
    widest_first = sorted(series, key=lambda key: (-len(_classes(key[2])), key))
    return [
        SetAtc(flowgate_id=flowgate_id, direction=direction, classes=_classes(name), start=start, mw=tuple(figures))
        for flowgate_id, direction, name in widest_first
        for start, figures in _stretches(series[flowgate_id, direction, name])
    ]


def _classes(name: str) -> tuple[AtcClass, ...]:
    return _GROUPS.get(name) or (AtcClass(name),)


def _stretches(hours: Mapping[datetime, Decimal]) -> Iterator[tuple[datetime, list[Decimal]]]:
    start, figures = min(hours), list[Decimal]()
    for hour in sorted(hours):
        if hour != start + len(figures) * HOUR or len(figures) == MOST_POSTED_FIGURES:
            yield start, figures
            start, figures = hour, []
        figures.append(hours[hour])
    yield start, figures
