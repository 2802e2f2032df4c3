"""Hours, market days, heavy load hours and business days. Instants are UTC; days are the site's."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

MINUTE = timedelta(minutes=1)
QUARTER_HOUR = timedelta(minutes=15)
HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
PACIFIC = "America/Los_Angeles"

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONDAY, _THURSDAY, _SATURDAY, _SUNDAY = 0, 3, 5, 6
_HEAVY_HOURS_BEGINNING = range(6, 22)


def floor_to(moment: datetime, step: timedelta) -> datetime:
    return moment - (moment - _EPOCH) % step


def ceil_to(moment: datetime, step: timedelta) -> datetime:
    return moment + (_EPOCH - moment) % step


def steps(start: datetime, stop: datetime, step: timedelta) -> Iterator[datetime]:
    """`start` and each later step before `stop`."""
    while start < stop:
        yield start
        start += step


def add_months(month: str, count: int) -> str:
    """Months are written 2024-04, which sorts by time."""
    year, index = divmod(int(month[:4]) * 12 + int(month[5:]) - 1 + count, 12)
    return f"{year:04}-{index + 1:02}"


def _first_weekday_from(day: date, weekday: int) -> date:
    return day + timedelta(days=(weekday - day.weekday()) % 7)


@cache
def _light_load_holidays(year: int) -> frozenset[date]:
    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    return frozenset(
        (
            *(day + DAY if day.weekday() == _SUNDAY else day for day in fixed),
            _first_weekday_from(date(year, 5, 25), _MONDAY),
            _first_weekday_from(date(year, 9, 1), _MONDAY),
            _first_weekday_from(date(year, 11, 22), _THURSDAY),
        )
    )


@cache
def _federal_holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and most processes never count business days

    return frozenset(holidays.country_holidays("US", years=year))


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo = ZoneInfo(PACIFIC)  # noqa: RUF009
    federal_holidays: bool = True
    other_holidays: frozenset[date] = frozenset()

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(self.zone)

    def day_of(self, moment: datetime) -> date:
        return self.local(moment).date()

    def month_of(self, moment: datetime) -> str:
        return f"{self.local(moment):%Y-%m}"

    def at(self, day: date, clock: time = time()) -> datetime:
        """The instant at which the site's clocks show `clock` on `day`."""
        return datetime.combine(day, clock, self.zone).astimezone(UTC)

    def stamp(self, moment: datetime) -> str:
        """For people: 2024-11-03 01:00 PST. The zone tells the two 01:00s of that night apart."""
        return f"{self.local(moment):%Y-%m-%d %H:%M %Z}"

    def hours_of_day(self, day: date) -> list[datetime]:
        return list(steps(self.at(day), self.at(day + DAY), HOUR))

    def month_span(self, month: str) -> tuple[datetime, datetime]:
        first = date.fromisoformat(f"{month}-01")
        return self.at(first), self.at((first + 31 * DAY).replace(day=1))

    def hours_of_month(self, month: str) -> list[datetime]:
        return list(steps(*self.month_span(month), HOUR))

    def is_heavy_load(self, moment: datetime) -> bool:
        local = self.local(moment)
        return (
            local.hour in _HEAVY_HOURS_BEGINNING
            and local.weekday() != _SUNDAY
            and local.date() not in _light_load_holidays(local.year)
        )

    def heavy_and_light_hours(self, month: str) -> tuple[int, int]:
        hours = self.hours_of_month(month)
        heavy = sum(map(self.is_heavy_load, hours))
        return heavy, len(hours) - heavy

    def is_business_day(self, day: date) -> bool:
        if day.weekday() >= _SATURDAY or day in self.other_holidays:
            return False
        return not (self.federal_holidays and day in _federal_holidays(day.year))

    def business_deadline(self, moment: datetime, business_days: int) -> datetime:
        """The end of the last of `business_days` that follow the day of `moment`."""
        day = self.day_of(moment)
        while business_days:
            day += DAY
            business_days -= self.is_business_day(day)
        return self.at(day + DAY)
