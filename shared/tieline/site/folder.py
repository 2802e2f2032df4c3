"""Loads a site from its folder: site.toml and the tables beside it."""

import tomllib
from collections.abc import Iterator
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple, get_args
from zoneinfo import ZoneInfo

from pydantic import BaseModel

from tieline.calendar import PACIFIC, Calendar
from tieline.errors import BadInput
from tieline.files.columns import key_of
from tieline.files.conversion import plain_type
from tieline.files.documents import validated
from tieline.files.tables import read_rows
from tieline.files.text import MEGABYTE, read_text
from tieline.site.model import Site
from tieline.site.section import FromTable, Section

SETTINGS_FILE = "site.toml"
FORMAT = 1
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls")
_UNREAD_SUFFIXES = (".ods", ".xlsb", ".numbers", ".txt")


class SiteTable(NamedTuple):
    name: str
    required: bool
    location: tuple[str, ...]
    """The fields that lead from the site to its rows."""
    row_model: type[BaseModel]

    def rows_in(self, site: Site) -> tuple[BaseModel, ...]:
        found: Any = site
        for name in self.location:
            found = getattr(found, name)
        return tuple(found)


def site_tables(model: type[BaseModel] = Site, location: tuple[str, ...] = ()) -> Iterator[SiteTable]:
    for name, field in model.model_fields.items():
        kind = plain_type(field.annotation)
        if mark := next((mark for mark in field.metadata if isinstance(mark, FromTable)), None):
            yield SiteTable(mark.name, mark.required, (*location, name), get_args(kind)[0])
        elif isinstance(kind, type) and issubclass(kind, Section):
            yield from site_tables(kind, (*location, name))


def _visible_files(folder: Path) -> list[Path]:
    """Leaves out the lock files that spreadsheets keep beside an open workbook."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~")) and not path.is_dir())


def table_files(folder: Path, name: str) -> list[Path]:
    """The files that could hold a table. `Shift Factors.xlsx` holds shift_factors."""
    tables = (path for path in _visible_files(folder) if path.suffix.lower() in _TABLE_SUFFIXES)
    return [path for path in tables if key_of(path.stem) == key_of(name)]


def unread_files(folder: Path) -> list[Path]:
    """Files that look like tables, but are none of the site's."""
    read = {path for table in site_tables() for path in table_files(folder, table.name)}
    suffixes = _TABLE_SUFFIXES + _UNREAD_SUFFIXES
    return [path for path in _visible_files(folder) if path.suffix.lower() in suffixes and path not in read]


def site_folder(path: Path) -> Path:
    """The folder, which may be named by its site.toml."""
    folder = path.parent if path.name == SETTINGS_FILE and not path.is_dir() else path
    if not folder.exists():
        raise BadInput(f"{folder}: there is no such folder; `tieline init` writes an example site")
    if not folder.is_dir():
        raise BadInput(f"{folder}: a site is a folder with a {SETTINGS_FILE} in it, and this is a file")
    if not (folder / SETTINGS_FILE).exists():
        raise BadInput(f"{folder}: the folder has no {SETTINGS_FILE}; `tieline init` writes an example site")
    return folder


def _read_settings(path: Path) -> dict[str, Any]:
    text = read_text(path, MEGABYTE)
    try:
        settings = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise BadInput(f"{path}: not valid TOML: {error}") from None
    if isinstance(version := settings.get("format"), int) and version > FORMAT:
        raise BadInput(f"{path}: the site has format {version}, and this Tieline reads format {FORMAT}; upgrade it")
    return settings


def _calendar(settings: dict[str, Any]) -> Calendar:
    try:
        return Calendar(ZoneInfo(settings.get("time_zone", PACIFIC)))
    except (KeyError, OSError, TypeError, ValueError):
        return Calendar()  # the site's own validation names the fault


def _read_table(folder: Path, table: SiteTable, calendar: Calendar) -> list[BaseModel] | None:
    files = table_files(folder, table.name)
    if len(files) > 1:
        raise BadInput(f"{folder}: {' and '.join(path.name for path in files)} both hold {table.name}; keep one")
    if files:
        return read_rows(files[0], table.row_model, calendar=calendar, other_columns="refuse")
    # An optional table under a slightly wrong name would otherwise be left out without a word.
    unread = {key_of(path.name.partition(".")[0]): path for path in unread_files(folder)}
    if alike := get_close_matches(key_of(table.name), unread, 1, 0.85):
        raise BadInput(f"{unread[alike[0]]}: this is not read; save it as {table.name}.csv or .xlsx, or move it away")
    if table.required:
        raise BadInput(f"{folder}: the table {table.name}.csv (or {table.name}.xlsx) is missing")
    return None


def _section(settings: dict[str, Any], location: tuple[str, ...]) -> dict[str, Any]:
    for name in location:
        settings = settings.setdefault(name, {})
        if not isinstance(settings, dict):
            return {}  # the site's own validation names the fault
    return settings


def _lookalike_codes(site: Site) -> Iterator[str]:
    """No table lists these codes, so a slip in one would quietly put a point in another system."""
    spellings = {key_of(code): code for code in (site.provider, site.balancing_authority)}
    for point in site.points:
        for code in filter(None, (point.balancing_authority, point.provider)):
            if (usual := spellings.setdefault(key_of(code), code)) != code and code != site.provider:
                yield f"points: {point.id}: {code} is spelt {usual} elsewhere in the site"


def _disagreements(site: Site, folder: Path, unreadable: list[str]) -> Iterator[str]:
    """Tables refer to earlier ones, so those after an unreadable table would only echo its absence."""
    names = [table.name for table in site_tables()]
    judged = names[: names.index(unreadable[0])] if unreadable else None
    for fault in (*site.faults(), *_lookalike_codes(site)):
        name, _, cause = fault.partition(": ")
        if judged is not None and name not in judged:
            continue
        files = table_files(folder, name) if name in names else []
        yield f"{files[0]}: {cause}" if files else f"{folder if name in names else folder / SETTINGS_FILE}: {fault}"


def load_site(path: Path) -> Site:
    """Raises BadInput with every fault."""
    folder = site_folder(Path(path))
    settings_path = folder / SETTINGS_FILE
    settings = _read_settings(settings_path)
    calendar = _calendar(settings)
    faults: list[str] = []
    unreadable = []
    for table in site_tables():
        section, field = _section(settings, table.location[:-1]), table.location[-1]
        if section.pop(field, None) is not None:
            faults.append(f"{settings_path}: {'.'.join(table.location)}: this belongs in {table.name}.csv")
        try:
            if (rows := _read_table(folder, table, calendar)) is not None:
                section[field] = rows
        except BadInput as error:
            faults += error.faults
            unreadable.append(table.name)
            section[field] = []
    try:
        site = validated(settings, Site, str(settings_path))
    except BadInput as error:
        raise BadInput(*error.faults, *faults) from None
    if faults := [*_disagreements(site, folder, unreadable), *faults]:
        raise BadInput(*faults)
    return site
