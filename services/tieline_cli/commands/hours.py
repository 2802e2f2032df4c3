"""`tieline hours`: heavy and light load hours, and a day's schedule deadlines."""

import re
from datetime import date
from typing import Annotated

import typer

from tieline.billing_terms import as_month
from tieline.calendar import Calendar, add_months
from tieline.errors import BadInput
from tieline_cli.billing_rules import BillingRules, RulesOption, billing_rules
from tieline_cli.output import JsonOption, print_json, print_table, say
from tieline_settlement.deadlines import preschedule_deadline, real_time_deadline


def command(
    period: Annotated[str, typer.Argument(help="A year (2024), a month (2024-04) or a day (2024-04-09).")],
    site: RulesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Count heavy and light load hours. For a day, also show its schedule deadlines."""
    rules = billing_rules(site)
    found = re.fullmatch(r"([0-9]{4})(?:-([0-9]{1,2})(?:-([0-9]{1,2}))?)?", period.strip())
    try:
        if found is None:
            raise ValueError("write a year, a month or a day as 2024, 2024-04 or 2024-04-09")
        month = as_month(f"{found[1]}-{found[2] or 1}")
        day = date(int(found[1]), int(found[2]), int(found[3])) if found[3] else None
    except ValueError as error:
        raise BadInput(f"period: {error} (got {period!r:.60})") from None
    if day:
        _show_day(day, rules, as_json)
    else:
        _show_months([add_months(month, n) for n in range(1 if found[2] else 12)], rules.calendar, as_json)


def _counts(period: str, heavy: int, light: int) -> dict[str, object]:
    return {"period": period, "hlh": heavy, "llh": light, "total": heavy + light}


def _show_months(months: list[str], calendar: Calendar, as_json: bool) -> None:
    hours = [calendar.heavy_and_light_hours(month) for month in months]
    rows = [_counts(month, *counted) for month, counted in zip(months, hours, strict=True)]
    if len(months) > 1:
        rows.append(_counts(months[0][:4], sum(heavy for heavy, _ in hours), sum(light for _, light in hours)))
    if as_json:
        print_json(rows[-1] | ({"months": rows[:-1]} if len(months) > 1 else {}))
    else:
        print_table("", ("Period", ">HLH", ">LLH", ">Total"), (list(row.values()) for row in rows))


def _show_day(day: date, rules: BillingRules, as_json: bool) -> None:
    calendar = rules.calendar
    due = preschedule_deadline(rules.tags.preschedule_day(day), calendar, rules.settlement)
    hours = [
        (start, "hlh" if calendar.is_heavy_load(start) else "llh", real_time_deadline(start, rules.settlement))
        for start in calendar.hours_of_day(day)
    ]
    heavy = sum(period == "hlh" for _, period, _ in hours)
    if as_json:
        listed = [
            {"start": calendar.local(start), "period": period, "real_time_deadline": calendar.local(deadline)}
            for start, period, deadline in hours
        ]
        extras = {"business_day": calendar.is_business_day(day), "preschedule_deadline": calendar.local(due)}
        print_json(_counts(str(day), heavy, len(hours) - heavy) | extras | {"hours": listed})
        return
    print_table(
        f"{day:%A} {day}: {heavy} heavy and {len(hours) - heavy} light load hours",
        ("Hour from", "Period", "Schedule changes until"),
        ((calendar.stamp(start), period.upper(), calendar.stamp(deadline)) for start, period, deadline in hours),
    )
    say(f"The preschedule is due before {calendar.stamp(due)}.")
