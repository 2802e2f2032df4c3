"""A meter's month, from its hours. A gap or a conflict is named and never counted as zero."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Literal

from tieline.billing_terms import PeriodEnergy
from tieline.calendar import Calendar
from tieline_settlement.power_bill import Metered
from tieline_settlement.spans import name_hours


@dataclass(frozen=True)
class MeterMonth:
    month: str
    kwh: Mapping[datetime, Sequence[Decimal]]
    """The different figures that were sent for each hour of the month."""
    calendar: Calendar

    @property
    def gaps(self) -> list[datetime]:
        return [hour for hour in self.calendar.hours_of_month(self.month) if hour not in self.kwh]

    @property
    def conflicts(self) -> list[datetime]:
        return [hour for hour, figures in self.kwh.items() if len(figures) > 1]

    def faults(self) -> list[str]:
        found = (("no figure for", self.gaps), ("two different figures for", self.conflicts))
        return [f"{what} {name_hours(hours, self.calendar)}" for what, hours in found if hours]

    def energy_kwh(self) -> PeriodEnergy:
        totals = {True: Decimal(0), False: Decimal(0)}
        for hour in self.calendar.hours_of_month(self.month):
            (kwh,) = self.kwh[hour]
            totals[self.calendar.is_heavy_load(hour)] += kwh
        return PeriodEnergy(hlh=totals[True], llh=totals[False])

    def metered(self, peak_hours: Literal["heavy", "all"]) -> Metered:
        counted = (kwh for hour, (kwh,) in self.kwh.items() if peak_hours == "all" or self.calendar.is_heavy_load(hour))
        return Metered(energy_kwh=self.energy_kwh(), peak_kw=max(counted))
