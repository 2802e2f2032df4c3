"""From readings and the books to the planner's problem."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from tieline.messages.congestion import FlowgateAssessed, Level, ReliefCall
from tieline.terms import FlowDirection, Priority
from tieline_dispatch.books import Books
from tieline_dispatch.network import limit_toward, next_hour_of
from tieline_dispatch.planner.grid import from_units
from tieline_dispatch.planner.problem import ZERO, FirmRelief, Gate, Problem, Reach
from tieline_dispatch.tag_book import TagRow

NON_FIRM = frozenset(priority for priority in Priority if not priority.is_firm)


class Need(NamedTuple):
    """What a call still asks for, once everything ordered has been counted."""

    reading: FlowgateAssessed
    call: ReliefCall
    mw: Decimal
    in_advance: bool = False
    """It is the next hour's, in an event that is relieving the present one."""


class Situation(NamedTuple):
    problem: Problem
    starts: datetime
    redispatch_starts: datetime
    left_out: dict[str, str]


def need_of(books: Books, reading: FlowgateAssessed, call: ReliefCall) -> Need:
    network, now = books.network, books.context.now
    if call.level.is_now:
        unseen_mw = network.least_unseen_mw(reading, call.direction, books.orders.tags.earliest_start())
    else:
        unseen_mw = network.least_unseen_mw(reading, call.direction, now)
        unseen_mw += ordered_change_mw(books, reading, call.direction, call.starts)
    return Need(reading, call, call.relief_mw - call.obligated_mw + unseen_mw)


def advance_need_of(books: Books, present: Need) -> Need | None:
    """What the next hour needs beyond the present need, whose relief will run on into it."""
    reading, call = present.reading, present.call
    if call.next_hour_relief_mw is None or (starts := next_hour_of(reading)) <= books.context.now:
        return None
    level = Level.FIRM_NEXT_HOUR if call.level.is_firm else Level.NON_FIRM_NEXT_HOUR
    call = call.but(level=level, starts=starts, relief_mw=call.next_hour_relief_mw, obligated_mw=ZERO)
    return Need(reading, call, need_of(books, reading, call).mw - max(present.mw, ZERO), in_advance=True)


def ordered_change_mw(books: Books, reading: FlowgateAssessed, direction: FlowDirection, by: datetime) -> Decimal:
    """How the effect of dispatch's own instructions changes by a later time, which congestion leaves out."""
    later, now = max(by, books.context.now), books.context.now
    injections = books.cuts.injections_mw(later)
    injections.update(books.orders.injections_mw(later))
    injections.subtract(books.cuts.injections_mw(now))
    injections.subtract(books.orders.injections_mw(now))
    return direction.sign * from_units(books.network.grid.effects(injections)[reading.flowgate_id])


def deadband_mw(books: Books, reading: FlowgateAssessed, direction: FlowDirection) -> Decimal:
    return books.site.dispatch.deadband_at(limit_toward(reading, direction) or ZERO)


def situation_for(books: Books, needs: Mapping[str, Need], starts: datetime) -> Situation:
    """Relieve `needs` from `starts` on, and guard every other flowgate that has been read."""
    gates = [
        _called(books, needs[reading.flowgate_id], starts) if reading.flowgate_id in needs else _watched(books, reading)
        for reading in books.network.monitored()
    ]
    redispatch_starts = max(starts, books.orders.tags.earliest_start())
    problem = _problem(books, gates, books.tags.rows.values(), starts)
    if not any(gate.reach is Reach.FIRM for gate in gates):
        return Situation(problem, starts, redispatch_starts, {})
    barred = books.denials.barred() | _untaggable(books)
    offers, left_out = books.offers.offers(redispatch_starts, books.orders.moved_mw(redispatch_starts), barred)
    return Situation(replace(problem, offers=offers), starts, redispatch_starts, left_out)


def sweep_for(books: Books, need: Need, non_firm: Iterable[TagRow], starts: datetime) -> Situation:
    """Cut those of the `non_firm` tags that would flow on a flowgate's firm relief, and do nothing else."""
    flowgate_id, direction = need.reading.flowgate_id, need.call.direction
    firm_relief = _firm_relief(books, flowgate_id, direction, starts)
    gates = [_watched(books, reading) for reading in books.network.monitored()]
    gates = [
        gate._replace(called=direction, firm_relief=firm_relief) if gate.id == flowgate_id else gate for gate in gates
    ]
    return Situation(_problem(books, gates, non_firm if firm_relief else (), starts), starts, starts, {})


def _problem(books: Books, gates: list[Gate], rows: Iterable[TagRow], starts: datetime) -> Problem:
    relief, method = books.site.relief, books.site.dispatch.method
    schedules = list(books.cuts.schedules(rows, starts))
    return Problem(books.network.grid, gates, schedules, (), method, relief.threshold, relief.margin_mw)


def _untaggable(books: Books) -> dict[str, str]:
    at_centroid = (one.id for one in books.site.dispatch.resources if one.point == books.site.centroid)
    return dict.fromkeys(at_centroid, "It is at the centroid, so no Emergency e-Tag can reach it.")


def _called(books: Books, need: Need, starts: datetime) -> Gate:
    """The limit is the call's own aim plus the margin, which an operator may have set below the flowgate's."""
    reading, call, margin_mw = need.reading, need.call, books.site.relief.margin_mw
    direction, limit_mw = call.direction, limit_toward(reading, call.direction)
    if call.level.is_now or limit_mw is None:
        limit_mw = max(direction.sign * reading.flow_mw - call.doubt_mw - call.relief_mw, ZERO) + margin_mw
    forward = direction is FlowDirection.FORWARD
    return Gate(
        reading.flowgate_id,
        flow_mw=direction.sign * (max(limit_mw - margin_mw, ZERO) + need.mw),
        limit_mw=limit_mw if forward else reading.limit_mw,
        reverse_limit_mw=reading.reverse_limit_mw if forward else limit_mw,
        untagged_network_mw=reading.untagged_network_mw,
        reach=Reach.FIRM if call.level.is_firm else Reach.NON_FIRM,
        called=direction,
        firm_relief=_firm_relief(books, reading.flowgate_id, direction, starts) if call.level.is_firm else None,
    )


def _watched(books: Books, reading: FlowgateAssessed) -> Gate:
    """Taken at its worst, on the side where it has the least room."""
    worst = []
    for direction in FlowDirection:
        if (limit_mw := limit_toward(reading, direction)) is not None:
            flow_mw = direction.sign * reading.flow_mw + books.network.most_unseen_mw(reading, direction)
            worst.append((limit_mw - flow_mw, direction.sign * flow_mw))
    flow_mw = min(worst)[1] if worst else reading.flow_mw
    limits = reading.limit_mw, reading.reverse_limit_mw
    return Gate(reading.flowgate_id, flow_mw, *limits, reading.untagged_network_mw, Reach.WATCH)


def _firm_relief(books: Books, flowgate_id: str, direction: FlowDirection, moment: datetime) -> FirmRelief | None:
    if not books.episodes.firm_in_force(flowgate_id):
        return None
    cut_mw = dict.fromkeys((Priority.FIRM, Priority.NETWORK_FIRM), ZERO)
    for cut in books.cuts.cuts.in_group(flowgate_id):
        row = books.tags.rows[cut.tag_id]
        if row.priority.is_firm:
            lost_mw = row.expected_at(moment) - books.cuts.allowed_mw(row, moment)
            cut_mw[row.priority] += lost_mw * max(
                books.network.factor(flowgate_id, direction, row.source, row.sink), ZERO
            )
    redispatch_mw = ZERO
    for order in books.orders.orders.values():
        for pair in () if order.next_hour and order.start > moment else order.pairs:
            if pair.flowgate_id == flowgate_id and pair.runs_past(max(moment, order.start)):
                ends = order.legs[pair.dec].point, order.legs[pair.inc].point
                redispatch_mw += pair.mw * books.network.factor(flowgate_id, direction, *ends)
    relief = FirmRelief(cut_mw[Priority.FIRM], cut_mw[Priority.NETWORK_FIRM], max(redispatch_mw, ZERO))
    return relief if any(relief) else None
