"""The manual names only what exists."""

import re
from pathlib import Path

import pytest

from tests.support.cli import tieline
from tieline.routing.table import ROUTE_OF_TYPE
from tieline_cli.main import PANELS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)$", page.read_text())
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_the_guide_to_connecting_names_real_message_types():
    tables = "".join(re.findall(r"(?m)^\| `(?:in|out):.*$", (ROOT / "docs" / "connecting.md").read_text()))
    assert set(re.findall(r"`(\w+\.\w+)`", tables)) - ROUTE_OF_TYPE.keys() == set()


@pytest.mark.parametrize("name", [name for names in PANELS.values() for name in names])
def test_every_command_has_help_and_is_in_the_manual(name):
    assert tieline(name, "--help").code == 0
    assert re.search(rf"`{name}[` ]", (ROOT / "docs" / "commands.md").read_text())
