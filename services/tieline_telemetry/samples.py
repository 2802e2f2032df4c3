"""A request comes in and the signals go out. This is the busiest path in the system."""

from tieline.machine.context import Context, Refused
from tieline.messages.telemetry import Link, RequestSampled
from tieline.site.telemetry import TransferRole
from tieline.terms import Quality
from tieline_telemetry.flow import UNREPORTED_MW, Flow
from tieline_telemetry.gauges import SampleTally
from tieline_telemetry.integral import Books
from tieline_telemetry.link_alarms import LinkAlarms
from tieline_telemetry.roster import Official, Roster
from tieline_telemetry.seconds import MINUTE
from tieline_telemetry.setpoint import follow
from tieline_telemetry.transfers import Transfers

# A late update adds a lapse and a punctual one takes one away. The alarm stands from this many until there are none.
LAPSES_TO_ALARM = 3
# Looking up an enum's member takes as long as a line of arithmetic.
_GOOD, _UP = Quality.GOOD, Link.UP


class Samples:
    def __init__(
        self, context: Context, roster: Roster, transfers: Transfers, link_alarms: LinkAlarms, tally: SampleTally
    ) -> None:
        self._context, self._roster, self._transfers = context, roster, transfers
        self._link_alarms, self._tally = link_alarms, tally
        self._settings = settings = context.site.telemetry
        self._longest_interval = settings.update_seconds + settings.update_grace_seconds

    def take(self, sample: RequestSampled) -> None:
        context, settings, transfers = self._context, self._settings, self._transfers
        official = self._roster.named_in(sample)
        key, at, now = official.key, sample.at.timestamp(), context.now.timestamp()
        if at - now > settings.future_seconds:
            raise Refused(
                f"the sample is dated {at - now:,.0f} seconds ahead of the clock, "
                f"and telemetry.future_seconds allows {settings.future_seconds}"
            )
        flow = transfers.flows.get(key)
        repeated = flow is not None and at <= flow.sampled_at
        if not repeated:
            self._tally.arrived(now, now - at)
        if repeated or now - at > settings.latency_seconds or sample.quality is not _GOOD:
            self._drop(key, flow, repeated, now - at)
            return

        flow = flow or transfers.open(official, at)
        present = max(at, now, flow.books.at)
        allowance, interval, was_up = transfers.allowances[key], at - flow.sampled_at, flow.link is _UP
        if not was_up:
            flow, interval = self._bring_up(official, flow, sample), settings.update_seconds
        reported_mw, report_after = flow.reported_mw, flow.report_after
        if present >= allowance.terms.until or allowance.unsent or not was_up:
            tags, allowance = allowance.terms.tags, transfers.renew_terms(official, flow, present)
            if allowance.terms.tags != tags:
                reported_mw = UNREPORTED_MW

        lapses = flow.lapses
        if lapses or interval > self._longest_interval:
            lapses = self._count_lapse(key, lapses, interval, bool(allowance.terms.tags))
        # Time with no samples earns no ramp, or the set-point would leap after every gap.
        ramp_seconds = interval if interval < self._longest_interval else self._longest_interval
        setpoint_mw, status = follow(flow.setpoint_mw, sample.request_mw, ramp_seconds, allowance.terms.bounds)
        measured_mw = sample.metered_mw
        if measured_mw is None and official.role is TransferRole.INTERMEDIARY:
            measured_mw = sample.request_mw
        mw = setpoint_mw if measured_mw is None else max(0.0, measured_mw)
        books = self._counted(official, flow, at, interval, mw)

        sending = not context.catching_up
        if at >= report_after and abs(mw - reported_mw) >= settings.use_deadband_mw and sending:
            reported_mw, report_after = mw, transfers.report_use(official, mw, sample.at)
        # One second more than an update, so that a punctual sample comes before the signal that would stand in for it.
        wake_at = present // 1 + settings.update_seconds + 1
        transfers.wake_list.move(key, flow.wake_at, wake_at)
        is_measured = measured_mw is not None
        flow = Flow(books, _UP, at, present, setpoint_mw, is_measured, lapses, reported_mw, report_after, wake_at)
        transfers.flows.put(key, flow)
        if sending:
            transfers.signal(official, flow, sample.at, sample.request_mw, status)

    def _counted(self, official: Official, flow: Flow, at: float, interval: float, new_mw: float) -> Books:
        """Count the old value up to `at` and stand at the new one. Most samples end no minute and follow no gap."""
        since, mw, hour_mws, minute_mws, measured, last_mw, marks, gaps, _ = flow.books
        if since <= at and at // MINUTE == since // MINUTE and interval <= self._longest_interval:
            held_mws = mw * (at - since)
            measured = measured and flow.is_measured
            return Books(at, new_mw, hour_mws + held_mws, minute_mws + held_mws, measured, last_mw, marks, gaps, True)
        at, _, hour_mws, minute_mws, measured, last_mw, marks, gaps, _ = self._transfers.books_at(official, flow, at)
        return Books(at, new_mw, hour_mws, minute_mws, measured, last_mw, marks, gaps, True)

    def _bring_up(self, official: Official, flow: Flow, sample: RequestSampled) -> Flow:
        """A first set-point starts from the meter, so that a plant already running is not sent back to zero."""
        setpoint_mw = flow.setpoint_mw
        if flow.link is Link.WAITING and sample.metered_mw is not None:
            setpoint_mw = max(0.0, sample.metered_mw)
        books = self._transfers.books_at(official, flow, sample.at.timestamp())
        if not flow.sampled_at and not self._transfers.allowances[official.key].terms.tags:
            self._transfers.start_response_time(official.key, sample.at.timestamp())
        self._link_alarms.heard(official.key)
        self._transfers.announce_link(official, Link.UP)
        return flow._replace(books=books, link=Link.UP, setpoint_mw=setpoint_mw, reported_mw=UNREPORTED_MW)

    def _count_lapse(self, key: str, lapses: int, interval: float, tagged: bool) -> int:
        if interval <= self._longest_interval:
            if lapses == 1:
                self._link_alarms.punctual(key)
            return lapses - 1
        if tagged and lapses + 1 >= LAPSES_TO_ALARM:
            self._link_alarms.slow(key)
        return min(lapses + 1, LAPSES_TO_ALARM)

    def _drop(self, key: str, flow: Flow | None, repeated: bool, age: float) -> None:
        if repeated:
            self._tally.drops["repeated"] += 1
        elif age <= self._settings.latency_seconds:
            self._tally.drops["bad_quality"] += 1
        else:
            self._tally.drops["late"] += 1
            if flow and self._transfers.allowances[key].terms.tags:
                self._link_alarms.late(key, age)
                self._transfers.flows.put(key, flow._replace(lapses=LAPSES_TO_ALARM))
