"""The reliability limits that dispatch holds on tags."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from tieline.machine.context import Context
from tieline.messages.tag_model import Profile, mw_at
from tieline.messages.tags import RELIEF_HOLDER, CurtailTag, ReloadTag
from tieline_dispatch.network import Network
from tieline_dispatch.planner.problem import Schedule
from tieline_dispatch.tag_book import TagBook, TagRow

Steps = tuple[tuple[datetime, int | None], ...]

_JUST_BEFORE = timedelta(microseconds=1)


class Drop(NamedTuple):
    """MW that a cut took off a flowing tag, which readings may not show yet."""

    start: datetime
    mw: int
    limit_mw: int

    def outlived(self, row: TagRow, stop: datetime) -> Iterator[tuple[datetime, int]]:
        """Each part of it that the tag's own schedule takes away before `stop`, and when."""
        left_mw = self.mw
        for edge in row.edges[bisect_right(row.edges, self.start) : bisect_left(row.edges, stop)]:
            if (gone_mw := left_mw - max(row.mw_at(edge) - self.limit_mw, 0)) > 0:
                yield edge, gone_mw
                left_mw -= gone_mw


class TagCut(NamedTuple):
    tag_id: str
    flowgate_id: str
    steps: Steps
    """Each limit from its instant on; None is no limit."""
    last_resort_mw: int = 0
    drops: tuple[Drop, ...] = ()

    def limit_at(self, moment: datetime) -> int | None:
        return next((limit for start, limit in reversed(self.steps) if start <= moment), None)

    def steps_from(self, start: datetime) -> Steps:
        return ((start, self.limit_at(start)), *(step for step in self.steps if step[0] > start))

    @property
    def reloads_at(self) -> datetime | None:
        start, limit = self.steps[-1]
        return start if limit is None else None


class NewLimit(NamedTuple):
    tag_id: str
    limit_mw: int | None
    flowgate_id: str
    last_resort_mw: int = 0


def _under(mw: int, limit: int | None) -> int:
    return mw if limit is None else min(mw, limit)


class CutBook:
    """A cut's limit applies to the tag as scheduled. What a purchase gives up as DEC comes off after that."""

    def __init__(self, context: Context, network: Network, tags: TagBook) -> None:
        self._context, self._network, self._tags = context, network, tags
        self._awaited = context.site.relief.ramp + context.site.dispatch.grace
        self.cuts = context.table("cuts", TagCut, due=lambda cut: cut.reloads_at, group=lambda cut: cut.flowgate_id)
        self._resupplied = context.table("resupplied", dict[str, Profile], due=_last_stop)

    def allowed_mw(self, row: TagRow, moment: datetime) -> int:
        cut = self.cuts.get(row.id)
        return _under(row.expected_at(moment), cut.limit_at(moment) if cut else None)

    def has_more_to_cut(self, row: TagRow, moment: datetime) -> bool:
        cut = self.cuts.get(row.id)
        return _under(row.mw_at(moment), cut.limit_at(moment) if cut else None) > 0

    def flowing_mw(self, tag_id: str, moment: datetime) -> int:
        row = self._tags.rows.get(tag_id)
        return self.allowed_mw(row, moment) if row else 0

    def resupplied_mw(self, tag_id: str, moment: datetime) -> int:
        return sum(mw_at(profile, moment) for profile in (self._resupplied.get(tag_id) or {}).values())

    def schedules(self, rows: Iterable[TagRow], moment: datetime) -> Iterator[Schedule]:
        cuts, purchases = self.cuts.by_key, self._resupplied.by_key
        for row, mw, use_mw in self._tags.flowing(rows, moment):
            if row.id not in cuts and row.id not in purchases:
                yield Schedule(row.id, row.source, row.sink, row.priority, mw, use_mw)
                continue
            cut = cuts.get(row.id)
            allowed = _under(mw, cut.limit_at(moment) if cut else None)
            resupplied = min(self.resupplied_mw(row.id, moment), allowed)
            figures = mw - resupplied, min(use_mw, allowed - resupplied), mw - allowed
            yield Schedule(row.id, row.source, row.sink, row.priority, *figures, cut.flowgate_id if cut else None)

    def curtail(self, limits: Iterable[NewLimit], start: datetime, reason: str, *, next_hour: bool) -> None:
        """Lower limits from `start` on. A lower one that is set for later stays."""
        changes = []
        for new in limits:
            old = self.cuts.get(new.tag_id) or TagCut(new.tag_id, new.flowgate_id, ())
            steps = tuple((at, _under(new.limit_mw or 0, limit)) for at, limit in old.steps_from(start))
            changes.append((old, new._replace(last_resort_mw=old.last_resort_mw + new.last_resort_mw), steps))
        self._change(changes, start, reason, next_hour=next_hour)

    def reload(self, limits: Iterable[NewLimit], start: datetime, reason: str) -> None:
        """Raise or lift limits from `start` on. None is lowered."""
        changes = []
        for new in limits:
            old = self.cuts[new.tag_id]
            steps = tuple(
                (at, None if limit is None or new.limit_mw is None else max(limit, new.limit_mw))
                for at, limit in old.steps_from(start)
            )
            changes.append((old, new, steps))
        self._change(changes, start, reason, next_hour=None)

    def hand_over(self, tag_id: str, flowgate_id: str) -> None:
        self.cuts.put(tag_id, self.cuts[tag_id]._replace(flowgate_id=flowgate_id))

    def resupply(self, tag_id: str, plan_id: str, profile: Profile) -> None:
        """Curtail a purchase's tag by just what an Emergency e-Tag resupplies, for just as long."""
        held, now = self._resupplied.get(tag_id) or {}, self._context.now
        old = held.get(plan_id, ())
        edges = sorted({now} | {edge for block in (*old, *profile) for edge in (block.start, block.stop) if edge > now})
        start = next((edge for edge in edges if mw_at(old, edge) != mw_at(profile, edge)), None)
        if start is None:
            return
        if held := {name: blocks for name, blocks in (held | {plan_id: profile}).items() if blocks}:
            self._resupplied.put(tag_id, held)
        else:
            self._resupplied.delete(tag_id)
        self._tell_tags(tag_id, start, f"DEC of a market purchase with resupply, by plan {plan_id}")

    def follow(self, tag_id: str) -> str | None:
        """Keep up with a tag that has changed or ended. Returns the flowgate whose cut went with it, if any."""
        if tag_id in self._tags.rows:
            if tag_id in self._resupplied:
                self._tell_tags(tag_id, self._context.now, "DEC of a market purchase, following its new profile")
            return None
        cut = self.cuts.get(tag_id)
        self.cuts.delete(tag_id)
        self._resupplied.delete(tag_id)
        return cut.flowgate_id if cut else None

    def follow_drops(self, old: TagRow) -> None:
        """A cut tag has been changed or ended, which may take away relief that was on its way."""
        cut, row, now = self.cuts.get(old.id), self._tags.rows.get(old.id), self._context.now
        for drop in cut.drops if cut else ():
            stop = drop.start + self._awaited
            parts = list(drop.outlived(row, stop)) if row else [(now, drop.mw)]
            parts += ((until, -mw) for until, mw in drop.outlived(old, stop))
            if now < stop:
                self._expect_until(drop.start, ((old, until, mw) for until, mw in parts))

    def _expect_until(self, start: datetime, parts: Iterable[tuple[TagRow, datetime, int]]) -> None:
        """Of the relief expected from `start`, give each part an end."""
        injections: dict[datetime | None, Counter[str]] = {}
        for row, until, mw in parts:
            for end, signed_mw in ((None, mw), (until, -mw)):
                at_points = injections.setdefault(end, Counter())
                at_points[row.source] += signed_mw
                at_points[row.sink] -= signed_mw
        for end, at_points in injections.items():
            self._network.expect(start, at_points, until=end)

    def forget_reloaded(self) -> list[str]:
        """Returns the flowgates that they were cut for."""
        for tag_id, _ in self._resupplied.due(self._context.now):
            self._resupplied.delete(tag_id)
        reloaded = self.cuts.due(self._context.now)
        for tag_id, _ in reloaded:
            self.cuts.delete(tag_id)
        return [cut.flowgate_id for _, cut in reloaded]

    def injections_mw(self, moment: datetime) -> Counter[str]:
        """What all the cuts take from and leave at each point."""
        injections: Counter[str] = Counter()
        for cut in self.cuts.values():
            row = self._tags.rows[cut.tag_id]
            lost_mw = row.expected_at(moment) - self.allowed_mw(row, moment)
            injections[row.source] -= lost_mw
            injections[row.sink] += lost_mw
        return injections

    def _change(
        self, changes: Iterable[tuple[TagCut, NewLimit, Steps]], start: datetime, reason: str, *, next_hour: bool | None
    ) -> None:
        now = self._context.now
        injections: dict[datetime, Counter[str]] = {}
        outlived: list[tuple[TagRow, datetime, int]] = []
        for old, new, later in changes:
            earlier = ((now, old.limit_at(now)), *(step for step in old.steps if now < step[0] < start))
            timeline = (*earlier, *later) if start > now else later
            steps = tuple(next(same) for _, same in groupby(timeline, key=lambda step: step[1]))
            drops = tuple(drop for drop in old.drops if now < drop.start + self._awaited)
            cut = TagCut(new.tag_id, new.flowgate_id, steps, new.last_resort_mw, drops)
            row = self._tags.rows[new.tag_id]
            for at, mw in self._flow_changes(row, old, cut, [at for at, _ in later]):
                at_points = injections.setdefault(at, Counter())
                at_points[row.source] += mw
                at_points[row.sink] -= mw
                if at == now and mw < 0:
                    drop = Drop(now, -mw, cut.limit_at(now) or 0)
                    cut = cut._replace(drops=(*drops, drop))
                    outlived += ((row, *part) for part in drop.outlived(row, now + self._awaited))
            if cut.reloads_at and cut.reloads_at <= now:
                self.cuts.delete(cut.tag_id)
            else:
                self.cuts.put(cut.tag_id, cut)
            self._tell_tags(cut.tag_id, start, reason)
        for at, at_points in injections.items():
            self._network.expect(at, at_points, next_hour=next_hour if at == start else None)
        self._expect_until(now, outlived)

    def _flow_changes(
        self, row: TagRow, old: TagCut, new: TagCut, instants: list[datetime]
    ) -> Iterator[tuple[datetime, int]]:
        """How much more the readings will move at each instant than they would have."""
        now, moved_mw = self._context.now, 0
        for at in instants:
            was, will_be, mw = old.limit_at(at), new.limit_at(at), self._tags.use_mw(row, at)
            if was is not None and (will_be is None or will_be > was):
                mw = row.mw_at(at)  # a dynamic tag may take up all that it is given back
            elif at > now:
                mw = min(mw, row.expected_at(at - _JUST_BEFORE))  # what is cut before it starts never shows
            change_mw = _under(mw, will_be) - _under(mw, was)
            yield at, change_mw - moved_mw
            moved_mw = change_mw

    def _tell_tags(self, tag_id: str, start: datetime, reason: str) -> None:
        row, cut = self._tags.rows.get(tag_id), self.cuts.get(tag_id)
        if row is None:
            return
        edges = {start, *(at for at, _ in (cut.steps if cut else ()))}
        for profile in (self._resupplied.get(tag_id) or {}).values():
            edges.update(edge for block in profile for edge in (block.start, block.stop))
            edges.update(edge for edge in row.edges if edge < profile[-1].stop)
        timeline = [(at, self._limit_at(row, cut, at)) for at in sorted(edges) if at >= start]
        steps = [next(same) for _, same in groupby(timeline, key=lambda step: step[1])]
        for (at, limit), stop in zip(steps, [*(at for at, _ in steps[1:]), None], strict=True):
            if limit is not None:
                self._context.emit(
                    CurtailTag(tag_id=tag_id, holder=RELIEF_HOLDER, limit_mw=limit, start=at, stop=stop, reason=reason)
                )
            elif at == start:
                self._context.emit(ReloadTag(tag_id=tag_id, holder=RELIEF_HOLDER, start=at, reason=reason))

    def _limit_at(self, row: TagRow, cut: TagCut | None, moment: datetime) -> int | None:
        resupplied_mw = self.resupplied_mw(row.id, moment)
        if resupplied_mw:
            return max(self.allowed_mw(row, moment) - resupplied_mw, 0)
        return cut.limit_at(moment) if cut else None


def _last_stop(held: dict[str, Profile]) -> datetime:
    return max(profile[-1].stop for profile in held.values())
