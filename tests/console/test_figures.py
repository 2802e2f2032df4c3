"""The console's own arithmetic and wording, run in the browser."""

import random

import pytest

from tests.support.desk import at
from tests.support.tags import implemented, tag
from tieline.calendar import MINUTE
from tieline.messages.tag_model import Block, Limit


@pytest.fixture(scope="module")
def call(browser, room):
    page = browser.new_page(timezone_id="Asia/Tokyo")
    page.goto(f"{room.address}core/clock.js")
    script = "async ([path, name, given]) => (await import(path))[name](...given)"
    yield lambda path, name, *given: page.evaluate(script, [f"/{path}.js", name, list(given)])
    page.close()


@pytest.mark.parametrize(
    ("name", "figure", "written"),
    [
        ("loading", 100, "100.0%"),
        ("loading", 100.01, "100.1%"),
        ("loading", 99.99, "99.9%"),
        ("loading", 82.3, "82.3%"),
        ("mw", -0.04, "0.0"),
        ("mw", None, "\N{EN DASH}"),
        ("dollars", "-90071992547409.93", "\N{MINUS SIGN}$90,071,992,547,409.93"),
        ("rate", "0.03125", "$0.03125"),
    ],
)
def test_a_figure_is_written_without_misleading(call, name, figure, written):
    assert call("core/figures", name, figure) == written


def test_the_repeated_autumn_hour_is_told_apart(call):
    call("core/clock", "useTimeZone", "America/Los_Angeles")
    call("core/clock", "setNow", "2024-11-03T09:45:00Z")
    instants = ("2024-11-03T08:30:00Z", "2024-11-03T09:30:00Z", "2024-11-04T08:00:00Z", "2025-01-01T08:00:00Z")
    written = [call("core/clock", "when", instant) for instant in instants]
    assert written == ["01:30 PDT", "01:30", "Nov\N{NO-BREAK SPACE}4 00:00", "2025-01-01 00:00"]


def test_a_tags_flow_is_what_the_services_make_it(call):
    chance = random.Random(7)

    def moment():
        return at("14:00") + 15 * MINUTE * chance.randrange(12)

    def block(kind=Block, **holder):
        start = moment()
        return kind(start=start, stop=start + 120 * MINUTE, mw=chance.randrange(100), **holder)

    for _ in range(15):
        limits = (block(Limit, holder="relief"), block(Limit, holder="manual:desk"))
        scheduled = tag("A", 1, energy=(block(),), transmission=(block(),))
        record = implemented(scheduled, limits=limits, flows_until=moment() + 90 * MINUTE).record
        for edge in record.changes():
            shown = call("parts/tag-parts", "flowAt", record.model_dump(mode="json"), edge.timestamp() * 1000)
            assert shown == record.flow_mw(edge)
