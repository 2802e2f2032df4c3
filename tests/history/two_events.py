"""The real services through two congestion events on the example site, with a desk and customers who answer."""

from datetime import timedelta
from functools import cache

from tests.support.desk import at
from tieline import wire
from tieline.machine.engine import tick_at
from tieline.machine.local import LocalDriver
from tieline.messages.base import Envelope
from tieline.messages.congestion import FlowgateRead
from tieline.messages.costs import FileCosts
from tieline.messages.dispatch import ApprovePlan, PlanChanged, UpdateOffer
from tieline.messages.prices import IndexPublished, PricesForecast
from tieline.messages.settlement import CloseMonth
from tieline.messages.tag_model import Block
from tieline.messages.tags import ApproveTag, SubmitTag, TagChanged
from tieline.site.folder import load_site
from tieline.tagging import compose_tag
from tieline_cli.example import EXAMPLE_SITE
from tieline_cli.services import builds_of

FLOWGATE = "NORTH_OF_LAKE"
HOUR, STEP = timedelta(hours=1), timedelta(minutes=4)
FIRST, SECOND = at("2025-01-14T09:00-08:00"), at("2025-01-14T13:00-08:00")


class Scenario:
    def __init__(self):
        self.site = load_site(EXAMPLE_SITE)
        self.for_history, self.said, self._answered, self._sent = [], [], 0, 0
        self._driver = LocalDriver(self.site, builds_of(), self._hear, self._fail)

    def _hear(self, streams, raw):
        self.said.append(wire.decode(raw))
        if "in:history" in streams:
            self.for_history.append(raw)

    def _fail(self, letter):
        raise AssertionError(letter.reason)

    def tick(self, moment):
        self.now = moment
        self.for_history.append(wire.encode(tick_at(moment)))
        self._driver.tick(moment)

    def send(self, body):
        self._sent += 1
        self._driver.send(Envelope(f"input-{self._sent}", self.now, body))

    def answer(self):
        while self._answered < len(self.said):
            body = self.said[self._answered].body
            self._answered += 1
            if isinstance(body, PlanChanged) and body.state == "proposed":
                self.send(ApprovePlan(plan_id=body.plan_id, operator="desk-1", reason="Agreed."))
            elif isinstance(body, TagChanged) and body.record.state == "Pending":
                self.send(ApproveTag(tag_id=body.record.tag.tag_id, customer=body.customer))

    def submit(self, code, start, stop):
        energy = [Block(start=start, stop=stop, mw=40)]
        path = {"source": "MID_RIVER", "sink": "SOUND_CITY", "priority": "2-NH"}
        self.send(SubmitTag(tag=compose_tag(self.site, customer="TRADER", code=code, energy=energy, **path)))

    def overload(self, start):
        for n in range(30):
            self.tick(start + n * STEP)
            standing = {"limit_mw": 2500, "untagged_network_mw": 1900} if self.now == FIRST else {}
            self.send(FlowgateRead(flowgate_id=FLOWGATE, at=self.now, flow_mw=2550 if n < 3 else 2200, **standing))
            self.answer()


def prices(start, hours):
    return [{"start": start + n * HOUR, "price": 30 + n} for n in range(hours)]


@cache
def two_events():
    """The second event depends on a tag, an offer, prices and a limit that were all sent before the first."""
    desk = Scenario()
    desk.tick(FIRST - HOUR)
    desk.send(PricesForecast(prices=prices(FIRST - 100 * HOUR, 2)))
    desk.send(PricesForecast(prices=prices(FIRST, 40)))
    desk.send(UpdateOffer(customer="SOUNDL", resource_id="HARBOR_GAS", standing={"inc_price": "1.25"}))
    desk.submit("MORNING", FIRST, FIRST + HOUR)
    desk.submit("ALLDAY1", FIRST, FIRST + 9 * HOUR)
    desk.overload(FIRST)
    desk.overload(SECOND)
    desk.tick(SECOND + 30 * HOUR)
    desk.send(IndexPublished(prices=prices(FIRST, 33)))
    for event_id in (f"{FLOWGATE}-20250114-{n}" for n in (1, 2)):
        filing = {
            "resource_id": "HARBOR_GAS",
            "direction": "INC",
            "documented": {"costs": {"start_up": event_id[-1] + "000"}},
        }
        desk.send(FileCosts(customer="SOUNDL", event_id=event_id, **filing))
    desk.tick(at("2025-02-01T01:00-08:00"))
    desk.send(CloseMonth(month="2025-01", operator="analyst-1", reason="Month end."))
    return desk
