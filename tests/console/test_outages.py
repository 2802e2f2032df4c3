"""The screen must never look live when it is not."""

import re

from playwright.sync_api import expect


def test_losing_the_gateway_is_unmistakable_and_the_console_recovers_by_itself(room, open_window):
    desk = open_window("transfers")
    desk.expects_failed_requests = True
    warning = desk.page.locator(".banner.stale")
    expect(desk.row("WIND_TO_SOUND")).to_be_visible()
    with room.without("gateway"):
        expect(warning).to_contain_text("STALE DATA")
        expect(desk.page).to_have_title(re.compile("^STALE"))
        desk.ask("Freeze", desk.row("WIND_TO_SOUND"), reason="Sent twice")
        expect(desk.dialog.get_by_role("alert")).to_contain_text("Not confirmed")
    expect(warning).to_have_count(0)
    desk.dialog.get_by_role("button", name="Freeze").click()
    expect(desk.dialog).to_have_count(0)
    desk.do("Release", desk.row("WIND_TO_SOUND"))


def test_a_stopped_history_makes_the_screen_stale_though_the_gateway_answers(room, open_window):
    desk = open_window("system")
    expect(desk.row("history")).to_contain_text("Working")
    with room.without("history"):
        expect(desk.page.locator(".banner.stale")).to_contain_text("The history service is not working")
        expect(desk.row("history")).to_contain_text("Not working")
        room.running.client.tick(room.world.now)
        expect(desk.row("history").get_by_role("cell").nth(3)).to_have_text(re.compile(r"^[1-9]\d?$"))
    expect(desk.page.locator(".banner.stale")).to_have_count(0)
    expect(desk.row("history").get_by_role("cell").nth(3)).to_have_text("0")


def test_a_history_that_works_but_lags_makes_the_screen_stale(open_window):
    desk = open_window("system")

    def lagging(route):
        status = route.fetch().json()
        status["services"] = [service | {"lag_seconds": 42} for service in status["services"]]
        route.fulfill(json=status)

    desk.page.route("**/api/v1/status", lagging)
    expect(desk.page.locator(".banner.stale")).to_contain_text("History is 42 s behind.")
    expect(desk.page.locator(".banner.failed")).to_contain_text("dispatch")
    desk.page.unroute_all(behavior="wait")
