"""The calendar and settings that the settlement calculators use: a site's, or the defaults."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import typer

from tieline.calendar import Calendar
from tieline.site.folder import load_site
from tieline.site.settlement import SettlementSettings
from tieline.site.tags import TagsSettings

RulesOption = Annotated[
    Path | None, typer.Option("--site", help="Use this site's calendar and settings (default: Pacific time).")
]


@dataclass(frozen=True)
class BillingRules:
    provider_name: str = ""
    calendar: Calendar = field(default_factory=Calendar)
    settlement: SettlementSettings = field(default_factory=SettlementSettings)
    tags: TagsSettings = field(default_factory=TagsSettings)


def billing_rules(folder: Path | None) -> BillingRules:
    if folder is None:
        return BillingRules()
    site = load_site(folder)
    return BillingRules(site.name, site.calendar, site.settlement, site.tags)
