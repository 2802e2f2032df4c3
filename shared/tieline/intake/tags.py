"""A table of e-Tags: a row for each block, or a sheet with a row or a column for each hour."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import ValidationError

from tieline.calendar import HOUR
from tieline.errors import BadInput, faults_of
from tieline.files.columns import Column
from tieline.files.hourly import read_hourly
from tieline.files.tables import read_table
from tieline.messages.base import Message
from tieline.messages.tag_model import DTC_PROVIDER_TOKEN, DTC_REQUESTOR_TOKEN, Block, TagType, Version
from tieline.messages.tags import SubmitTag
from tieline.model import Instant, Model, Name, WholeMw
from tieline.site.model import Site
from tieline.tagging import compose_tag
from tieline.terms import Priority

_STOP_NAMES = ("stop time", "end", "end time")


class _Facts(Model):
    """What every row of one tag must agree on."""

    customer: Annotated[Name, Column("pse")]
    code: Annotated[Name, Column("tag code")]
    source: Name
    sink: Name
    priority: Priority
    tag_type: Annotated[TagType, Column("type")] = TagType.NORMAL
    transfer: Annotated[Name | None, Column("transfer id")] = None
    contract: Annotated[Name | None, Column("reservation", "aref")] = None
    dtc_provider: Name | None = None
    dtc_requestor: Name | None = None
    version: Version = 0


class _Hour(_Facts):
    energy_mw: Annotated[WholeMw, Column("mw")]
    transmission_mw: WholeMw | None = None


class _Block(_Hour):
    start: Annotated[Instant, Column("start time")]
    stop: Annotated[Instant, Column(*_STOP_NAMES)]


class _Line(NamedTuple):
    number: int
    start: datetime
    stop: datetime
    row: _Hour


def _lines(path: Path, site: Site) -> list[_Line]:
    names = {"stop", *(name.replace(" ", "") for name in _STOP_NAMES)}
    unread = ("".join(filter(str.isalpha, name.casefold())) for name in read_table(path, _Facts).ignored)
    if names.isdisjoint(unread):
        hours = read_hourly(path, _Hour, calendar=site.calendar, wide_field="energy_mw")
        return [_Line(hour.number, hour.start, hour.start + HOUR, hour.value) for hour in hours]
    rows = read_table(path, _Block, calendar=site.calendar).rows
    return [_Line(row.number, row.value.start, row.value.stop, row.value) for row in rows]


def _faults(lines: list[_Line]) -> Iterator[str]:
    first = lines[0]
    for line in lines:
        if line.stop <= line.start:
            yield f"row {line.number}, column stop: it must be after start"
        for name in _Facts.model_fields:
            if name != "code" and getattr(line.row, name) != getattr(first.row, name):
                yield f"row {line.number}, column {name}: it differs from row {first.number}, which has the same tag"


def _submission(site: Site, lines: list[_Line]) -> SubmitTag:
    facts = lines[0].row
    if facts.customer not in site.customer_by_id:
        raise BadInput(f"the site has no customer {facts.customer}")
    tokens = {DTC_PROVIDER_TOKEN: facts.dtc_provider, DTC_REQUESTOR_TOKEN: facts.dtc_requestor}
    lines = sorted(lines, key=lambda line: line.start)
    energy = [Block(start=line.start, stop=line.stop, mw=line.row.energy_mw) for line in lines]
    transmission = [
        block if line.row.transmission_mw is None else block.but(mw=line.row.transmission_mw)
        for block, line in zip(energy, lines, strict=True)
    ]
    tag = compose_tag(
        site,
        customer=facts.customer,
        code=facts.code,
        source=facts.source,
        sink=facts.sink,
        priority=facts.priority,
        energy=energy,
        transmission=transmission,
        tag_type=facts.tag_type,
        transfer_id=facts.transfer,
        contract=facts.contract,
        misc={name: value for name, value in tokens.items() if value},
    )
    return SubmitTag(tag=tag.but(version=facts.version))


def read(path: Path, site: Site) -> list[Message]:
    """Rows with the same customer and code make one tag."""
    by_tag: dict[tuple[str, str], list[_Line]] = {}
    for line in _lines(path, site):
        by_tag.setdefault((line.row.customer, line.row.code.rjust(7, "0")), []).append(line)
    messages: list[Message] = []
    faults: list[str] = []
    for lines in by_tag.values():
        place = f"{path}: row {lines[0].number}"
        if disagreements := [f"{path}: {fault}" for fault in dict.fromkeys(_faults(lines))]:
            faults += disagreements
            continue
        try:
            messages.append(_submission(site, lines))
        except BadInput as error:
            faults += [f"{place}: {fault}" for fault in error.faults]
        except ValidationError as error:
            faults += faults_of(error, place)
    if faults:
        raise BadInput(*faults)
    return messages
