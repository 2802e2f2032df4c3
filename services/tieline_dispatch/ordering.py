"""When to plan relief, and what an operator's answer does."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

from tieline.calendar import MINUTE, QUARTER_HOUR, floor_to
from tieline.machine.context import Refused
from tieline.messages.congestion import FlowgateAssessed
from tieline.messages.dispatch import ApprovePlan, PlanState, RejectPlan, SetDispatchMode
from tieline.messages.system import Severity
from tieline_dispatch.books import Books
from tieline_dispatch.episodes import Episode
from tieline_dispatch.network import next_hour_of
from tieline_dispatch.planner.account import shown_mw
from tieline_dispatch.planner.board import Board
from tieline_dispatch.planner.problem import ZERO, Cut, Plan
from tieline_dispatch.planner.recheck import objection
from tieline_dispatch.planner.relief import plan_on
from tieline_dispatch.plans import Plans, Proposal
from tieline_dispatch.situation import NON_FIRM, Need, advance_need_of, deadband_mw, need_of, situation_for, sweep_for
from tieline_dispatch.tag_book import TagRow


class Ordering:
    def __init__(self, books: Books) -> None:
        self._books, self._context, self._episodes = books, books.context, books.episodes
        self.plans = Plans(books)

    def consider(self, reading: FlowgateAssessed) -> None:
        """Order what a flowgate still needs. A small or known shortfall waits, so that noise makes no orders."""
        need = self._need(reading)
        self._expire_if_stale(reading)
        if need is None:
            return
        has_planned = self._order(need)
        if has_planned or (need.call.coming and need.call.coming[-1].starts >= next_hour_of(reading)):
            self._order_in_advance(reading)

    def _order_in_advance(self, reading: FlowgateAssessed) -> None:
        """The next hour may need more than this one, or relief that has just been ordered may end with its tags."""
        if reading.call and reading.call.level.is_now and (need := self._need(reading, next_hour=True)):
            self._order(need)

    def _order(self, need: Need) -> bool:
        """True if it was planned for."""
        reading = need.reading
        episode, next_hour = self._episodes.open[reading.flowgate_id], self._is_for_later(need)
        # Once relief stands, the margin is there to absorb noise, and is not topped up.
        if need.mw <= (self._books.site.relief.margin_mw if self._episodes.in_force(reading.flowgate_id) else 0):
            if need.in_advance:
                self._episodes.put(episode._replace(known_advance_mw=ZERO))
            elif episode.known_need_mw or episode.unrelieved_mw:
                self._episodes.put(episode._replace(known_need_mw=ZERO, unrelieved_mw=ZERO))
                self._episodes.report(reading.flowgate_id)
            return False
        waiting = self.plans.waiting_for(next_hour=next_hour)
        if waiting and reading.flowgate_id in waiting.needs:
            return False
        known_mw, again_at = episode.looked_at(in_advance=need.in_advance)
        has_jumped = need.mw - known_mw > deadband_mw(self._books, reading, need.call.direction)
        if not has_jumped and again_at is not None and self._context.now < again_at:
            return False
        if waiting:
            self._expire(waiting, f"{reading.flowgate_id} now needs relief too.")
        self._plan(self._needs(next_hour=next_hour))
        return True

    def plan_again(self, reason: str) -> None:
        """Relief has been lost or the rules have changed, so nothing waits for the next reading."""
        for proposal in self.plans.waiting.values():
            self._expire(proposal, reason)
        self._episodes.plan_again_soon()
        for flowgate_id in self._episodes.open:
            if flowgate_id in self._episodes.open and flowgate_id in self._books.site.flowgate_by_id:
                self.consider(self._books.network.readings[flowgate_id])

    def sweep(self, changed: TagRow | None = None) -> None:
        """Keep non-firm service off firm relief: a changed tag at once, and all tags as each quarter hour starts."""
        books, now = self._books, self._context.now
        for episode in self._episodes.open.values():
            reading = books.network.readings[episode.flowgate_id]
            if not (reading.call and reading.call.level.is_firm and self._episodes.firm_in_force(episode.flowgate_id)):
                continue
            is_due = episode.swept_at is None or episode.swept_at < floor_to(now, QUARTER_HOUR)
            if not (is_due or (changed and books.network.loading(episode.flowgate_id, episode.direction, [changed]))):
                continue
            waiting = self.plans.waiting_for(next_hour=False) if reading.call.level.is_now else len(self.plans.waiting)
            need = None if waiting else self._need(reading)
            self._episodes.put(episode._replace(swept_at=now if need else None))
            if need:
                self._sweep(need, [changed] if changed and not is_due else books.tags.rows.values())

    def expire_old(self) -> None:
        for _, proposal in self.plans.waiting.due(self._context.now):
            self._expire(proposal, "No operator answered in time.")

    def withdraw(self, flowgate_id: str, reason: str) -> None:
        for proposal in self.plans.waiting.values():
            if flowgate_id in proposal.needs:
                self._expire(proposal, reason)

    def approve(self, command: ApprovePlan) -> None:
        if not (proposal := self._waiting(command)):
            return
        if why := self._objection(proposal):
            text = f"{command.plan_id} was approved by {command.operator} and not issued: {why}."
            self._books.alarms.once("plan_not_issued", command.plan_id, Severity.WARNING, text)
            self.plan_again(text)
            return
        proposal = self.plans.settle(proposal, PlanState.APPROVED, command.reason, command.operator)
        self.plans.issue(proposal, command.reason)
        for flowgate_id in () if proposal.next_hour else proposal.needs:
            self._order_in_advance(self._books.network.readings[flowgate_id])

    def reject(self, command: RejectPlan) -> None:
        """The same need is not proposed again until a proposal's life has passed."""
        if not (proposal := self._waiting(command)):
            return
        self.plans.settle(proposal, PlanState.REJECTED, command.reason, command.operator)
        later = self._context.now + self._books.site.dispatch.proposal_minutes * MINUTE
        for flowgate_id, (_, need_mw) in proposal.needs.items():
            if episode := self._episodes.open.get(flowgate_id):
                in_advance = proposal.next_hour and episode.level.is_now
                self._episodes.put(episode.knowing(need_mw, later, in_advance=in_advance))

    def set_mode(self, command: SetDispatchMode) -> None:
        before = self.plans.mode
        self.plans.announce_mode(command)
        if (before, command.mode) == ("advisory", "automatic"):
            self.plan_again("Dispatch became automatic, and plans afresh.")

    def _expire(self, proposal: Proposal, reason: str) -> None:
        """Whatever it was to do is looked at again, be it relief or keeping non-firm service off firm relief."""
        self.plans.settle(proposal, PlanState.EXPIRED, reason)
        self._episodes.plan_again_soon()
        for flowgate_id in proposal.needs:
            if episode := self._episodes.open.get(flowgate_id):
                self._episodes.put(episode._replace(swept_at=None))

    def _is_for_later(self, need: Need) -> bool:
        return self._starts(need) > self._context.now

    def _starts(self, need: Need) -> datetime:
        now = self._context.now
        return now if need.call.level.is_now else max(need.call.starts, now)

    def _need(self, reading: FlowgateAssessed, *, next_hour: bool = False) -> Need | None:
        """With `next_hour`, a call for now gives its need in advance, if it has one."""
        books = self._books
        if reading.call and books.network.is_usable(reading) and reading.flowgate_id in books.site.flowgate_by_id:
            need = need_of(books, reading, reading.call)
            return advance_need_of(books, need) if next_hour and reading.call.level.is_now else need
        return None

    def _needs(self, *, next_hour: bool) -> dict[str, Need]:
        readings = self._books.network.readings
        needs = (self._need(readings[flowgate_id], next_hour=next_hour) for flowgate_id in self._episodes.open)
        return {
            need.reading.flowgate_id: need
            for need in needs
            if need and need.mw > 0 and self._is_for_later(need) == next_hour
        }

    def _plan(self, needs: Mapping[str, Need]) -> None:
        situation = situation_for(self._books, needs, min(map(self._starts, needs.values())))
        start = Board(situation.problem)
        plan = plan_on(start)
        again_at = self._context.now + timedelta(seconds=self._books.site.dispatch.replan_seconds)
        for flowgate_id, need in needs.items():
            left_mw = plan.outcomes[flowgate_id].unrelieved_mw
            episode = self._episodes.open[flowgate_id].knowing(left_mw, again_at, in_advance=need.in_advance)
            if need.in_advance:
                self._episodes.put(self._warned_ahead(episode, next_hour_of(need.reading)))
                continue
            self._episodes.put(episode._replace(unrelieved_mw=left_mw))
            self._warn(need, plan, len(situation.left_out))
        if plan.cuts or plan.pairs:
            self.plans.put_forward(situation, start, plan, needs)
        for flowgate_id in needs:
            self._episodes.report(flowgate_id)

    def _warned_ahead(self, episode: Episode, hour: datetime) -> Episode:
        """A shortfall that has yet to come is told once, and does not raise the present hour's level."""
        if not episode.known_advance_mw or episode.short_hour == hour:
            return episode
        text = (
            f"From {self._books.site.calendar.local(hour):%H:%M}, {episode.flowgate_id} is projected to need "
            f"{shown_mw(episode.known_advance_mw)} MW more relief than can be found at level {episode.level}."
        )
        self._books.alarms.once("next_hour_short", episode.flowgate_id, Severity.WARNING, text)
        return episode._replace(short_hour=hour)

    def _warn(self, need: Need, plan: Plan, resources_left_out: int) -> None:
        """At level 3 a shortfall is routine while there are cuts to make: congestion raises the level."""
        flowgate_id, is_firm = need.reading.flowgate_id, need.call.level.is_firm
        left_mw = plan.outcomes[flowgate_id].unrelieved_mw
        if not left_mw or (plan.cuts and not is_firm):
            return
        text = f"{shown_mw(left_mw)} MW of the relief that {flowgate_id} needs cannot be found"
        text += (
            " by cuts or redispatch." if is_firm else f" at level {need.call.level}, which cuts only non-firm service."
        )
        if plan.held_back:
            text += f" Deeper cuts would overload {next(iter(plan.held_back.values()))}."
        if resources_left_out:
            text += f" Resources left out in whole or in part: {resources_left_out}."
        self._books.alarms.stand("unrelieved", flowgate_id, Severity.CRITICAL if is_firm else Severity.WARNING, text)

    def _sweep(self, need: Need, rows: Sequence[TagRow]) -> None:
        books, rows = self._books, [row for row in rows if row.priority in NON_FIRM]
        loading = books.network.loading(need.reading.flowgate_id, need.call.direction, rows)
        for starts in sorted({self._context.now, self._starts(need)}):
            # Every tag that a plan cuts comes back as a changed tag, and must not cost a plan of its own.
            if not any(books.cuts.has_more_to_cut(row, starts) for row in loading):
                continue
            situation = sweep_for(books, need, rows, starts)
            if situation.problem.schedules:
                start = Board(situation.problem)
                if (plan := plan_on(start)).cuts:
                    needs = {need.reading.flowgate_id: need._replace(mw=ZERO)}
                    self.plans.put_forward(situation, start, plan, needs)

    def _expire_if_stale(self, reading: FlowgateAssessed) -> None:
        for proposal in self.plans.waiting.values():
            if reading.flowgate_id in proposal.needs:
                need = self._need(reading, next_hour=proposal.next_hour)
                if why := self._staleness(proposal, reading, need):
                    self._expire(proposal, f"The plan went stale: {why}.")

    def _staleness(self, proposal: Proposal, reading: FlowgateAssessed, need: Need | None) -> str | None:
        """A need that grows a little leaves the plan worth issuing; one that shrinks would have it cut too much."""
        name, (level, planned_mw) = reading.flowgate_id, proposal.needs[reading.flowgate_id]
        if need is None and reading.call and self._books.network.is_usable(reading):
            return f"{name} is now at level {reading.call.level}, and its next hour needs no more than this one"
        if need is None:
            return f"the reading of {name} cannot be trusted" if reading.call else f"{name} no longer calls for relief"
        if need.call.level is not level:
            return f"{name} is now at level {need.call.level}"
        deadband, need_mw = deadband_mw(self._books, reading, need.call.direction), max(need.mw, ZERO)
        likely_mw = need.mw + self._books.network.ramped_in_mw(reading, need.call.direction)
        has_shrunk = planned_mw > 0 and planned_mw - likely_mw > deadband
        if has_shrunk or need_mw - planned_mw > max(deadband, planned_mw / 2):
            return f"{name} now needs {shown_mw(need_mw)} MW, not {shown_mw(planned_mw)}"
        return None

    def _waiting(self, command: ApprovePlan | RejectPlan) -> Proposal | None:
        proposal = next((one for one in self.plans.waiting.values() if one.shown.plan_id == command.plan_id), None)
        if not self._books.knows_plan(command.plan_id):
            raise Refused(f"there is no plan {command.plan_id}")
        if proposal is None:
            text = f"{command.operator}'s answer to {command.plan_id} changed nothing: the plan is no longer waiting."
            self._books.alarms.once("plan_not_waiting", command.plan_id, Severity.NOTICE, text)
        return proposal

    def _objection(self, proposal: Proposal) -> str | None:
        books, needs = self._books, {}
        for flowgate_id in proposal.needs:
            reading = books.network.readings[flowgate_id]
            need = self._need(reading, next_hour=proposal.next_hour)
            if (why := self._staleness(proposal, reading, need)) or need is None:
                return why
            needs[flowgate_id] = need
        starts = max(proposal.shown.starts, self._context.now)
        start = Board(situation_for(books, needs, starts).problem)
        tags, cuts = {tag.id: tag for tag in start.schedules}, []
        for new in proposal.limits:
            if (tag := tags.get(new.tag_id)) is None:
                return f"the tag {new.tag_id} no longer flows"
            allowed_mw = tag.mw - tag.cut_mw + books.cuts.resupplied_mw(tag.id, starts)
            cuts.append(Cut(tag.id, max(allowed_mw - (new.limit_mw or 0), 0), new.flowgate_id))
        return objection(start, cuts, proposal.pairs, held_back=proposal.held_back, overloads=proposal.overloads)
