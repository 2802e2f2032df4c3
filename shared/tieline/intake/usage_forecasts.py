"""A sheet of one-day forecasts, with a row or a column for each hour."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from pydantic import ValidationError

from tieline.errors import BadInput, faults_of
from tieline.files.columns import Column
from tieline.files.hourly import read_hourly
from tieline.messages.base import Message
from tieline.messages.tag_model import Version
from tieline.messages.usage import SubmitForecast
from tieline.model import Model, Name, WholeMw
from tieline.site.model import Site


class _Hour(Model):
    customer: Name
    contract: Name
    por: Name
    pod: Name
    mw: Annotated[WholeMw, Column("forecast", "forecast mw")]
    version: Version = 0


def read(path: Path, site: Site) -> list[Message]:
    """Each day must have every one of its hours once: a gap is never read as 0 MW."""
    calendar, faults = site.calendar, []
    days: dict[tuple[_Hour, date], dict[datetime, int]] = {}
    for row in read_hourly(path, _Hour, calendar=calendar, wide_field="mw"):
        if row.value.customer not in site.customer_by_id:
            faults.append(f"{path}: row {row.number}, column customer: the site has no {row.value.customer}")
        hours = days.setdefault((row.value.but(mw=0), calendar.day_of(row.start)), {})
        if row.start in hours:
            faults.append(f"{path}: row {row.number}: the hour from {calendar.local(row.start):%F %H:%M} is repeated")
        hours[row.start] = row.value.mw
    messages: list[Message] = []
    for (facts, day), hours in days.items():
        place = f"{path}: {facts.customer} from {facts.por} to {facts.pod} on {day}"
        wanted = calendar.hours_of_day(day)
        if missing := [hour for hour in wanted if hour not in hours]:
            faults.append(f"{place}: the hour from {calendar.local(missing[0]):%H:%M %Z} is missing")
            continue
        try:
            hourly_mw = tuple(hours[hour] for hour in wanted)
            messages.append(SubmitForecast(**facts.model_dump(exclude={"mw"}), day=day, hourly_mw=hourly_mw))
        except ValidationError as error:
            faults += faults_of(error, place)
    if faults:
        raise BadInput(*dict.fromkeys(faults))
    return messages
