"""The prices of Diurnal Flattening Service. Averages are rounded for the tables only, never for a charge."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from tieline.billing_terms import PERIODS, Period, PeriodEnergy
from tieline.calendar import Calendar
from tieline.errors import BadInput
from tieline.messages.dfs import DfsPlan, DfsPrices, EffectiveRates, PeriodFigures, PlannedMonth, PricedMonth
from tieline.money import exact, round_half_up, to_cents
from tieline_settlement.power_bill import shaping_adjustment
from tieline_settlement.spans import name_hours

_KW_PER_MW = 1000
_MONTHS = 12
_AMW_PLACES = 3
_History = dict[str, dict[datetime, Fraction]]


def _total(figures: Iterable[Fraction]) -> Fraction:
    return sum(figures, Fraction())


def _figures(of: Callable[[Period], Fraction], places: int, total: Fraction | None = None) -> PeriodFigures:
    hlh, llh = of("hlh"), of("llh")
    both = hlh + llh if total is None else total
    return PeriodFigures(
        hlh=round_half_up(hlh, places), llh=round_half_up(llh, places), total=round_half_up(both, places)
    )


@dataclass(frozen=True)
class _Month:
    plan: DfsPlan
    planned: PlannedMonth
    history: _History
    calendar: Calendar

    @cached_property
    def _hours(self) -> dict[Period, int]:
        return dict(zip(PERIODS, self.calendar.heavy_and_light_hours(self.planned.month), strict=True))

    def hours(self, period: Period) -> Fraction:
        return Fraction(self._hours[period])

    def mwh(self, period: Period) -> Fraction:
        return exact(self.planned.planned_mwh.of(period))

    def amw(self, period: Period) -> Fraction:
        return self.mwh(period) / self.hours(period)

    def rate(self, period: Period) -> Fraction:
        return exact(self.planned.shaping_per_mwh.of(period))

    @property
    def minimum_mw(self) -> int:
        own = self.planned.operating_minimum_mw
        return int(self.plan.operating_minimum_mw if own is None else own)

    @property
    def capacity_charge(self) -> Fraction:
        own = self.planned.demand_per_kw
        return _capacity_charge(self.amw("hlh"), self.minimum_mw, self.plan.demand_per_kw if own is None else own)

    @cached_property
    def past_months(self) -> list[str]:
        """The same calendar month in each year of the history."""
        return [month for month in self.history if month[5:] == self.planned.month[5:]]

    @cached_property
    def _above_average(self) -> dict[Period, Fraction]:
        if given := self.planned.above_average_mwh:
            return {period: exact(given.of(period)) for period in PERIODS}
        above, average = dict.fromkeys(PERIODS, Fraction()), {period: self.amw(period) for period in PERIODS}
        for month in self.past_months:
            for hour, mwh in self.history[month].items():
                period: Period = "hlh" if self.calendar.is_heavy_load(hour) else "llh"
                above[period] += max(mwh - average[period], Fraction())
        return {period: mwh / len(self.past_months) for period, mwh in above.items()}

    def above_average(self, period: Period) -> Fraction:
        return self._above_average[period]

    def energy_cost(self, period: Period) -> Fraction:
        return self.above_average(period) * exact(self.plan.loss_fraction) * self.rate(period)

    def shaping_cost(self, period: Period, flat_mw: Fraction) -> Fraction:
        return (flat_mw * self.hours(period) - self.mwh(period)) * self.rate(period)

    def faults(self) -> Iterator[str]:
        planned = self.planned
        minimums = (
            ("operating_minimum_mw", planned.operating_minimum_mw),
            ("llh_operating_minimum_mw", planned.llh_operating_minimum_mw),
        )
        for period, (field, minimum_mw) in zip(PERIODS, minimums, strict=True):
            if planned.above_average_mwh and self.above_average(period) > self.mwh(period):
                yield f"months: {planned.month}: above_average_mwh.{period}: it is above planned_mwh, which includes it"
            if minimum_mw and exact(minimum_mw) > self.amw(period):
                yield f"months: {planned.month}: {field}: {_above_the_average(self.amw(period))}"

    def warnings(self) -> Iterator[str]:
        month = self.planned.month
        if self.minimum_mw > self.amw("hlh"):
            yield f"operating_minimum_mw: it is above the planned heavy-load average of {month}"
        for period in PERIODS:
            if self.above_average(period) > self.mwh(period):
                yield f"history: its {period.upper()} energy above the average is more than all planned for {month}"

    def priced(self, flat_mw: Fraction) -> PricedMonth:
        planned, actual = self.planned.planned_mwh, self.planned.actual_mwh
        llh_minimum = self.planned.llh_operating_minimum_mw
        return PricedMonth(
            month=self.planned.month,
            hours=_figures(self.hours, 0),
            planned_mwh=_figures(self.mwh, 0),
            planned_amw=_figures(self.amw, _AMW_PLACES, _total(map(self.mwh, PERIODS)) / sum(self._hours.values())),
            operating_minimum_mw=self.minimum_mw,
            llh_operating_minimum_mw=self.minimum_mw if llh_minimum is None else int(llh_minimum),
            capacity_charge=round_half_up(self.capacity_charge, 0),
            above_average_mwh=_figures(self.above_average, 0),
            energy_cost=_figures(self.energy_cost, 0),
            shaping_cost=_figures(lambda period: self.shaping_cost(period, flat_mw), 0),
            shaping_adjustment=actual and _adjustment(planned, actual, self.rate),
        )


def _above_the_average(average_mw: Fraction) -> str:
    return f"no minimum can be above the planned average of {round_half_up(average_mw, _AMW_PLACES)} MW"


def _adjustment(planned: PeriodEnergy, actual: PeriodEnergy, rate: Callable[[Period], Fraction]) -> PeriodFigures:
    """Two lines of a bill, so the total is the sum of the rounded two."""
    hlh, llh = (round_half_up(shaping_adjustment(planned.of(p), actual.of(p)) * rate(p), 0) for p in PERIODS)
    return PeriodFigures(hlh=hlh, llh=llh, total=hlh + llh)


def _capacity_charge(average_mw: Fraction, minimum_mw: int, demand_per_kw: Decimal) -> Fraction:
    return max(average_mw - minimum_mw, Fraction()) * _KW_PER_MW * exact(demand_per_kw)


def _history_by_month(plan: DfsPlan, calendar: Calendar) -> _History:
    history: _History = defaultdict(dict)
    for hour in plan.history:
        history[calendar.month_of(hour.start)][hour.start] = exact(hour.mwh)
    faults = []
    if twice := [start for start, count in Counter(hour.start for hour in plan.history).items() if count > 1]:
        faults.append(f"history: more than one figure for {name_hours(twice, calendar)}")
    if gaps := [hour for month in history for hour in calendar.hours_of_month(month) if hour not in history[month]]:
        faults.append(f"history: no figure for {name_hours(gaps, calendar)}; each month in it must be whole")
    if faults:
        raise BadInput(*faults)
    return dict(history)


def price_dfs(plan: DfsPlan, calendar: Calendar) -> DfsPrices:
    history = _history_by_month(plan, calendar)
    months = [_Month(plan, planned, history, calendar) for planned in sorted(plan.months, key=lambda row: row.month)]
    if bare := [month.planned.month for month in months if not (month.planned.above_average_mwh or month.past_months)]:
        raise BadInput(f"months: above_average_mwh: not given, and not in the hourly history, for {', '.join(bare)}")

    def yearly(of: Callable[[_Month, Period], Fraction], *periods: Period) -> Fraction:
        return _total(of(month, period) for month in months for period in periods or PERIODS)

    if not (planned_mwh := yearly(_Month.mwh)):
        raise BadInput("months: planned_mwh: the year has no planned energy to spread the charges over")
    flat_mw = planned_mwh / yearly(_Month.hours)
    faults = [fault for month in months for fault in month.faults()]
    average_mw = max(flat_mw, yearly(_Month.mwh, "hlh") / yearly(_Month.hours, "hlh"))
    if exact(plan.operating_minimum_mw) > average_mw:
        faults.append(f"operating_minimum_mw: {_above_the_average(average_mw)}")
    if faults:
        raise BadInput(*faults)
    by_method = {
        "annual": _capacity_charge(flat_mw, min(month.minimum_mw for month in months), plan.demand_per_kw),
        "monthly": _total(month.capacity_charge for month in months) / _MONTHS,
    }
    capacity, energy = by_method[plan.capacity_method], yearly(_Month.energy_cost)
    shaping = yearly(lambda month, period: month.shaping_cost(period, flat_mw))
    return DfsPrices(
        capacity_method=plan.capacity_method,
        dfs_capacity_per_month=round_half_up(capacity, 0),
        capacity_by_annual_method=round_half_up(by_method["annual"], 0),
        capacity_by_monthly_method=round_half_up(by_method["monthly"], 0),
        dfs_energy_per_mwh=to_cents(energy / planned_mwh),
        energy_cost_per_year=round_half_up(energy, 0),
        shaping_per_year=round_half_up(shaping, 0),
        shaping_per_month=round_half_up(shaping / _MONTHS, 0),
        effective_per_mwh=EffectiveRates(
            capacity=to_cents(capacity * _MONTHS / planned_mwh),
            energy=to_cents(energy / planned_mwh),
            shaping=to_cents(shaping / planned_mwh),
            total=to_cents((capacity * _MONTHS + energy + shaping) / planned_mwh),
        ),
        planned_mwh=_figures(lambda period: yearly(_Month.mwh, period), 0),
        planned_amw=_figures(lambda period: yearly(_Month.amw, period) / _MONTHS, _AMW_PLACES, flat_mw),
        months=tuple(month.priced(flat_mw) for month in months),
        warnings=tuple(warning for month in months for warning in month.warnings()),
    )
