"""The steps that samples, ticks and changes of limit have in common: keeping the books and sending the signals."""

from datetime import datetime
from decimal import Decimal

from tieline.machine.context import Context
from tieline.messages.telemetry import Link, SetpointStatus, SignalsSent, TransferUseReported
from tieline.model import MOST_MW
from tieline_telemetry.caps import Caps
from tieline_telemetry.compliance import Compliance, Signalled
from tieline_telemetry.flow import UNREPORTED_MW, Allowance, Flow
from tieline_telemetry.integral import Books, carry
from tieline_telemetry.link_alarms import LinkAlarms
from tieline_telemetry.postings import Postings
from tieline_telemetry.roster import Official
from tieline_telemetry.seconds import HOUR, NEVER, QUARTER_HOUR
from tieline_telemetry.setpoint import Bounds
from tieline_telemetry.shares import pro_rata
from tieline_telemetry.standings import Standings
from tieline_telemetry.tag_book import TagBook
from tieline_telemetry.terms import Terms, terms_at
from tieline_telemetry.wake_list import WakeList


def site_figures(official: Official) -> tuple[float, float]:
    return official.ramp_limit_mw_per_minute, official.band_mw


class Transfers:
    """A method that returns a Flow leaves it to the caller to `keep`."""

    def __init__(
        self,
        context: Context,
        tags: TagBook,
        caps: Caps,
        standings: Standings,
        compliance: Compliance,
        postings: Postings,
        link_alarms: LinkAlarms,
    ) -> None:
        self._context, self._settings = context, context.site.telemetry
        self._tags, self._caps, self._standings = tags, caps, standings
        self._compliance, self._postings, self._link_alarms = compliance, postings, link_alarms
        # The model's own validator takes a third less time than its constructor, and does the same.
        SignalsSent.model_rebuild()
        self._signals_of = SignalsSent.__pydantic_validator__.validate_python
        self.flows = context.table("flows", Flow)
        self.allowances = context.table("allowances", Allowance)
        self.wake_list = WakeList()
        for key, flow in self.flows.items():
            self.wake_list.move(key, NEVER, flow.wake_at)

    def open(self, official: Official, moment: float) -> Flow:
        """Start the rows of a transfer that has none: no tag, no link and nothing flowing."""
        bounds = Bounds(0.0, 0.0, 0.0, official.ramp_limit_mw_per_minute)
        history = (Signalled(0.0, bounds, None),)
        self.allowances.put(official.key, Allowance(Terms(bounds, (), 0.0), history, site_figures(official)))
        return Flow(Books(moment, quarter_marks_mws=(0.0,) * int(moment % HOUR // QUARTER_HOUR)))

    def start_response_time(self, key: str, moment: float) -> None:
        """The entity hears its limit for the first time, and has the usual time to come down to it."""
        allowance = self.allowances[key]
        first = allowance.history[-1]._replace(since=moment)
        unlimited = Signalled(0.0, first.bounds._replace(limit_mw=MOST_MW, floor_mw=0.0, ceiling_mw=MOST_MW), None)
        self.allowances.put(key, allowance._replace(history=(unlimited, first)))

    def keep(self, key: str, flow: Flow, wake_at: float) -> None:
        self.wake_list.move(key, flow.wake_at, wake_at)
        self.flows.put(key, flow._replace(wake_at=wake_at))

    def forget(self, key: str) -> None:
        terms = self.allowances[key].terms
        if terms.tags or terms.until < NEVER:
            self._link_alarms.abandoned(key)
        self.close(key)

    def close(self, key: str) -> None:
        self.wake_list.move(key, self.flows[key].wake_at, NEVER)
        self.flows.delete(key)
        self.allowances.delete(key)
        self._compliance.forget(key)
        self._link_alarms.clear_all(key)

    def books_at(self, official: Official, flow: Flow, moment: float) -> Books:
        """Carry the books forward, judging each minute and queueing each hour that ends."""
        settings, reporting = self._settings, flow.link is not Link.WAITING
        quiet_since = flow.sampled_at if reporting else flow.quiet_since
        gap_from = NEVER
        if moment - quiet_since > settings.update_seconds + settings.update_grace_seconds:
            gap_from = quiet_since + settings.update_seconds if reporting else quiet_since
        measured_until = flow.sampled_at + settings.failure_seconds if flow.is_measured else 0.0
        books, minutes, hours = carry(
            flow.books, moment, gap_from=gap_from, measured_until=measured_until, reporting=reporting
        )
        for minute in minutes:
            self._compliance.judge(official, minute, self.allowances[official.key].history)
        for hour in hours:
            self._postings.queue(official, hour)
        return books

    def announce_link(self, official: Official, link: Link) -> None:
        self._standings.change(official, f"link {link}", link=link)

    def stand_down(self, official: Official, flow: Flow, moment: float) -> Flow:
        """With no tag and no samples there is no transfer, and so nothing to hold or to raise an alarm about."""
        books = self.books_at(official, flow, moment)._replace(mw=0.0)
        self._link_alarms.clear_all(official.key)
        if flow.link is not Link.WAITING:
            self.announce_link(official, Link.WAITING)
        return Flow(books, sampled_at=flow.sampled_at, wake_at=flow.wake_at)

    def reconsider(self, official: Official, flow: Flow, moment: float) -> Flow:
        """Work the terms out afresh as of `moment`, and bring the set-point within them."""
        tags, terms = self.allowances[official.key].terms.tags, self.renew_terms(official, flow, moment).terms
        if flow.link is Link.UP:
            flow = self._within(official, flow, terms.bounds, moment)
            return flow if terms.tags == tags else flow._replace(reported_mw=UNREPORTED_MW)
        if not terms.tags:
            return self.stand_down(official, flow, moment)
        if not tags:
            return flow._replace(books=self.books_at(official, flow, moment), quiet_since=moment)
        return flow

    def renew_terms(self, official: Official, flow: Flow, moment: float) -> Allowance:
        old = self.allowances[official.key]
        terms = terms_at(moment, official, self._tags, self._caps, self._standings)
        if flow.link is Link.FAILED and terms.tags:
            allowance = self._held(official, old, terms)
        else:
            history, last, tag_id = old.history, old.history[-1], terms.main_tag_id
            unsent = self._context.catching_up and terms.bounds.is_tighter_than(last.bounds)
            if not unsent and (terms.bounds != last.bounds or tag_id != last.tag_id):
                history = (*history, Signalled(moment, terms.bounds, tag_id))
                history = self._compliance.still_needed(history, flow.books.at)
            allowance = Allowance(terms, history, site_figures(official), None, unsent)
        self.allowances.put(official.key, allowance)
        return allowance

    def _held(self, official: Official, old: Allowance, terms: Terms) -> Allowance:
        held = old.terms.bounds
        withheld = terms.bounds._replace(floor_mw=0.0, ceiling_mw=0.0) if terms.bounds.is_tighter_than(held) else None
        if withheld != old.withheld:
            self._link_alarms.call_entity(official.key, official.customer, withheld)
        return Allowance(terms._replace(bounds=held), old.history, site_figures(official), withheld)

    def _within(self, official: Official, flow: Flow, bounds: Bounds, moment: float) -> Flow:
        mw = min(max(flow.setpoint_mw, bounds.floor_mw), bounds.ceiling_mw)
        if mw == flow.setpoint_mw:
            return flow
        books = flow.books if flow.is_measured else self.books_at(official, flow, moment)._replace(mw=mw)
        return flow._replace(books=books, setpoint_mw=mw)

    def signal(
        self, official: Official, flow: Flow, at: datetime, request_mw: float | None, status: SetpointStatus
    ) -> None:
        bounds = self.allowances[official.key].terms.bounds
        fields = {
            "transfer_id": official.transfer_id,
            "pair": official.pair,
            "customer": official.customer,
            "at": at,
            "request_mw": request_mw,
            "setpoint_mw": flow.setpoint_mw,
            "return_mw": flow.books.mw,
            "limit_mw": bounds.limit_mw,
            "ramp_limit_mw_per_minute": bounds.ramp_limit_mw_per_minute,
            "link": flow.link,
            "status": status,
        }
        self._context.emit(self._signals_of(fields))

    def report_use(self, official: Official, use_mw: float, at: datetime) -> float:
        """Tell relief what each tag carries. Return the time from which it may be told again."""
        tags = self.allowances[official.key].terms.tags
        use_kw = round(use_mw * 1000)
        kw_by_tag = {tags[0][0]: use_kw} if len(tags) == 1 else pro_rata(use_kw, dict(tags))
        for tag_id, kw in kw_by_tag.items():
            self._context.emit(
                TransferUseReported(
                    transfer_id=official.transfer_id,
                    pair=official.pair,
                    tag_id=tag_id,
                    at=at,
                    use_mw=Decimal(kw).scaleb(-3),
                )
            )
        period = self._settings.use_report_seconds
        return ((at.timestamp() / period - official.phase) // 1 + 1 + official.phase) * period
