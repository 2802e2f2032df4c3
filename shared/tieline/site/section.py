"""How a part of the site says what it is read from and what it must agree with."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tieline.model import Model

if TYPE_CHECKING:
    from tieline.site.model import Site


@dataclass(frozen=True)
class FromTable:
    """Marks a tuple of rows that is read from the CSV or Excel file with this name."""

    name: str
    required: bool = False


class Section(Model):
    """A `[section]` of site.toml, with the tables that belong to it."""

    def faults(self, site: "Site") -> Iterator[str]:
        """Disagreements with the rest of the site, each led by its table's name and a colon."""
        yield from ()


def repeated(table: str, ids: Iterable[str]) -> Iterator[str]:
    yield from (f"{table}: {name} is listed {count} times" for name, count in Counter(ids).items() if count > 1)


def unknown(table: str, row: str, column: str, name: str | None, known: Container[str]) -> Iterator[str]:
    if name is not None and name not in known:
        yield f"{table}: {row}: {column}: the site has no {name}"
