"""Hourly meter data and delivery schedules, from which power bills are made."""

from datetime import date
from decimal import Decimal

from pydantic import Field

from tieline.billing_terms import LOAD_METER, HourlyKwh, HourStart, Month
from tieline.messages.base import Message
from tieline.model import Instant, Model, Name

MOST_HOURS = 9_000


class MeterHour(Model):
    start: HourStart
    kwh: HourlyKwh


class MeterRead(Message):
    """Hours of a customer's total retail load, or of the output of one of its supported resources."""

    TYPE = "meter.read"
    customer: Name
    meter: Name = Field(LOAD_METER, description="`load`, or the id of a supported resource.")
    hours: tuple[MeterHour, ...] = Field(min_length=1, max_length=MOST_HOURS)
    correction: bool = Field(False, description="These figures replace any that were sent for the same hours.")


class HourSpan(Model):
    start: Instant
    stop: Instant


class MeterChecked(Message):
    """Where a meter's month stands after new data."""

    TYPE = "meter.checked"
    customer: Name
    meter: Name
    month: Month
    revision: int
    hours_in_month: int
    usable_hours: int
    gaps: tuple[HourSpan, ...] = Field(description="Hours with no figure, up to the latest that has one.")
    duplicates: tuple[HourSpan, ...] = Field(description="Hours of this delivery that were known. Each counts once.")
    conflicts: tuple[HourSpan, ...] = Field(description="Hours with two different figures. They need a correction.")


class ScheduledHour(Model):
    start: HourStart
    mw: Decimal = Field(ge=0, le=100_000)


class SubmitSchedule(Message):
    """A preschedule, or a real-time adjustment, of a supported resource's delivery to its customer's load."""

    TYPE = "resource_schedule.submit"
    customer: Name
    resource_id: Name
    hours: tuple[ScheduledHour, ...] = Field(min_length=1, max_length=800)


class LateHour(Model):
    start: Instant
    deadline: Instant


class ScheduleAnswered(Message):
    """Which hours of a schedule were in time."""

    TYPE = "resource_schedule.answered"
    customer: Name
    resource_id: Name
    accepted: tuple[ScheduledHour, ...]
    too_late: tuple[LateHour, ...]
    missed_preschedule: tuple[date, ...] = Field(description="Days first scheduled after their preschedule deadline.")
