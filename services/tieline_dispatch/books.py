"""Everything that dispatch keeps."""

from tieline.machine.alarms import Alarms
from tieline.machine.context import Context
from tieline_dispatch.cut_book import CutBook
from tieline_dispatch.denials import Denials
from tieline_dispatch.episodes import Episodes
from tieline_dispatch.network import Network
from tieline_dispatch.offer_book import OfferBook
from tieline_dispatch.order_book import OrderBook
from tieline_dispatch.tag_book import TagBook


class Books:
    def __init__(self, context: Context) -> None:
        self.context, self.site = context, context.site
        self.alarms = Alarms(context)
        self.network = Network(context)
        self.tags = TagBook(context)
        self.cuts = CutBook(context, self.network, self.tags)
        self.offers = OfferBook(context, self.network, self.tags, self.cuts)
        self.orders = OrderBook(context, self.network, self.cuts, self.offers, self.alarms)
        self.denials = Denials(context, self.alarms)
        self.episodes = Episodes(context, self.network, self.tags, self.cuts, self.orders, self.alarms)
        self._counters = context.table("counters", int)

    def next_plan_id(self) -> str:
        number = (self._counters.get("plan") or 0) + 1
        self._counters.put("plan", number)
        return f"PLAN-{number:06d}"

    def knows_plan(self, plan_id: str) -> bool:
        digits = plan_id.removeprefix("PLAN-")
        number = int(digits) if digits.isdecimal() else 0
        return plan_id == f"PLAN-{number:06d}" and 0 < number <= (self._counters.get("plan") or 0)
