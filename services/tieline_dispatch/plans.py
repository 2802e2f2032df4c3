"""A relief plan's life: proposed, approved or not, and issued."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from tieline.calendar import MINUTE
from tieline.messages.congestion import Level
from tieline.messages.dispatch import DispatchModeChanged, Mode, PlanChanged, PlanFlow, PlanState, SetDispatchMode
from tieline.messages.system import Severity
from tieline.messages.tags import IssueEmergencyTag
from tieline_dispatch.books import Books
from tieline_dispatch.cut_book import NewLimit
from tieline_dispatch.planner.account import Account
from tieline_dispatch.planner.board import Board
from tieline_dispatch.planner.problem import Pair, Plan
from tieline_dispatch.situation import Need, Situation

_MOST_FLOWS_SHOWN = 100


class Proposal(NamedTuple):
    """A plan as it was shown, with all that is needed to carry it out."""

    shown: PlanChanged
    next_hour: bool
    needs: dict[str, tuple[Level, Decimal]]
    limits: tuple[NewLimit, ...]
    pairs: tuple[Pair, ...]
    prices: dict[str, Decimal]
    held_back: tuple[str, ...]
    overloads: tuple[str, ...]


def _slot(next_hour: bool) -> str:
    return "next_hour" if next_hour else "now"


class Plans:
    """At most one plan for now and one for the next hour wait at a time."""

    def __init__(self, books: Books) -> None:
        self._books, self._context = books, books.context
        self._modes = books.context.table("mode", DispatchModeChanged)
        self.waiting = books.context.table("proposals", Proposal, due=lambda proposal: proposal.shown.expires_at)

    @property
    def mode(self) -> Mode:
        said = self._modes.get("mode")
        return said.mode if said and said.operator else self._books.site.dispatch.mode

    def announce_mode(self, command: SetDispatchMode | None = None) -> None:
        """An operator's choice outlasts restarts and the site's setting."""
        said = self._modes.get("mode")
        if command is None and said and said.mode == self.mode:
            return
        changed = DispatchModeChanged(
            revision=said.revision + 1 if said else 1,
            mode=command.mode if command else self.mode,
            operator=command.operator if command else None,
            reason=command.reason if command else "The site's setting.",
        )
        self._modes.put("mode", changed)
        self._context.emit(changed)

    def waiting_for(self, *, next_hour: bool) -> Proposal | None:
        return self.waiting.get(_slot(next_hour))

    def put_forward(self, situation: Situation, start: Board, plan: Plan, needs: Mapping[str, Need]) -> None:
        """Issue the plan, or in advisory mode propose it."""
        proposal = self._drafted(situation, start, plan, needs)
        if self.mode == "automatic":
            self.issue(proposal, "Dispatch is automatic.")
            return
        self.waiting.put(_slot(proposal.next_hour), proposal)
        self._context.emit(proposal.shown)
        text = f"{proposal.shown.plan_id} waits for approval. {proposal.shown.account.summary}"
        self._books.alarms.stand("plan_waiting", proposal.shown.plan_id, Severity.CRITICAL, text[:2000])

    def settle(self, proposal: Proposal, state: PlanState, reason: str, operator: str | None = None) -> Proposal:
        """Take a proposal off the desk."""
        shown = proposal.shown.but(revision=proposal.shown.revision + 1, state=state, reason=reason, operator=operator)
        self.waiting.delete(_slot(proposal.next_hour))
        self._context.emit(shown)
        self._books.alarms.clear("plan_waiting", shown.plan_id)
        return proposal._replace(shown=shown)

    def issue(self, proposal: Proposal, reason: str) -> None:
        books, shown, next_hour = self._books, proposal.shown, proposal.next_hour
        starts, redispatch_starts, moves = max(shown.starts, self._context.now), None, shown.account.moves
        mark = len(self._context.emitted)
        why = f"Relief of {shown.flowgate_id} in event {shown.event_id}, by plan {shown.plan_id}"
        books.cuts.curtail(proposal.limits, starts, why, next_hour=next_hour)
        if proposal.pairs:
            redispatch_starts = max(starts, books.orders.tags.earliest_start())
            lead = books.episodes.open[proposal.pairs[0].flowgate_id]
            about = shown.plan_id, lead.event_id, lead.flowgate_id, redispatch_starts
            requests = books.orders.place(*about, proposal.pairs, proposal.prices, next_hour=next_hour).requests
            moves = tuple(
                move.but(tag_ids=tuple(one.tag_id for one in requests if one.resource_id == move.resource_id))
                for move in moves
            )
        issued = shown.but(
            revision=shown.revision + (shown.state is PlanState.APPROVED),
            state=PlanState.ISSUED,
            starts=starts,
            redispatch_starts=redispatch_starts,
            expires_at=None,
            reason=reason,
            account=shown.account.but(moves=moves),
        )
        # A plan is told before its instructions. Its few Emergency e-Tags need answers, so they go ahead of its cuts.
        instructions = sorted(self._context.emitted[mark:], key=lambda one: not isinstance(one, IssueEmergencyTag))
        self._context.emitted[mark:] = (issued, *instructions)
        for flowgate_id in proposal.needs:
            if episode := books.episodes.open.get(flowgate_id):
                books.episodes.put(episode._replace(room_since=None))
        books.episodes.report_all()

    def _drafted(self, situation: Situation, start: Board, plan: Plan, needs: Mapping[str, Need]) -> Proposal:
        books, now = self._books, self._context.now
        lead = max(needs.values(), key=lambda need: need.mw)
        account = Account(start, plan).told(situation.left_out)
        flows = sorted(account.flows, key=lambda flow: (flow.flowgate_id not in needs, -flow.needed_mw))
        shown = PlanChanged(
            plan_id=books.next_plan_id(),
            revision=1,
            state=PlanState.PROPOSED,
            kind="relief",
            event_id=lead.call.event_id,
            flowgate_id=lead.reading.flowgate_id,
            reading_id=lead.reading.reading_id,
            made_at=now,
            starts=situation.starts,
            redispatch_starts=situation.redispatch_starts if plan.pairs else None,
            expires_at=self._expiry(situation.starts),
            reason="Dispatch is advisory, so the plan waits for an operator.",
            account=account.but(flows=tuple(with_reading(books, flow) for flow in flows[:_MOST_FLOWS_SHOWN])),
        )

        def held_for(flowgate_id: str) -> str:
            """What offsets the plan's own effect on a flowgate with no call belongs to the flowgate that called."""
            return flowgate_id if flowgate_id in needs else shown.flowgate_id

        limits = []
        for cut in plan.cuts:
            tag = start.schedule(cut.tag_id)
            limit_mw = tag.mw - tag.cut_mw - cut.mw + books.cuts.resupplied_mw(tag.id, situation.starts)
            limits.append(NewLimit(tag.id, limit_mw, held_for(cut.flowgate_id), cut.last_resort_mw))
        moved_mw = plan.redispatch_mw
        moved = (offer for offer in start.offers if offer.id in moved_mw)
        return Proposal(
            shown=shown,
            next_hour=situation.starts > now,
            needs={flowgate_id: (need.call.level, need.mw) for flowgate_id, need in needs.items()},
            limits=tuple(limits),
            pairs=tuple(pair._replace(flowgate_id=held_for(pair.flowgate_id)) for pair in plan.pairs),
            prices={offer.id: offer.inc_price if moved_mw[offer.id] > 0 else offer.dec_price for offer in moved},
            held_back=tuple(plan.held_back),
            overloads=plan.overloads,
        )

    def _expiry(self, starts: datetime) -> datetime:
        now = self._context.now
        expires_at = now + self._books.site.dispatch.proposal_minutes * MINUTE
        return min(expires_at, starts) if starts > now else expires_at


def with_reading(books: Books, flow: PlanFlow) -> PlanFlow:
    reading = books.network.readings[flow.flowgate_id]
    event_id, level = (reading.call.event_id, reading.call.level) if reading.call else (None, None)
    return flow.but(measured_mw=reading.flow_mw, reading_id=reading.reading_id, event_id=event_id, level=level)
