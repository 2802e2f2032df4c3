"""Properties over random tags, readings, reports and commands."""

import random
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.congestion.builders import BY, alarms, congestion_desk, cut, read, relief, report
from tests.support.desk import POINTS, at
from tests.support.tags import implemented, tag
from tieline.messages import congestion
from tieline.messages.obligations import ReliefObligationChanged
from tieline.messages.tag_model import Block, Limit
from tieline.messages.tags import RELIEF_HOLDER
from tieline.terms import Priority
from tieline_congestion.schedules import schedule_of, seconds

QUARTER = timedelta(minutes=15)


def disturb(desk, rng, clock, tags):
    event_id = next((event.event_id for event in reversed(desk.said(congestion.CongestionEventChanged))), None)
    level, roll = rng.choice(["1", "3a", "3b", "5a", "5b"]), rng.random()
    if roll < 0.25:
        start = at("14:00") + rng.randrange(16) * QUARTER
        tags.append(tag(str(len(tags)), rng.randint(1, 300), rng.choice(list(Priority)), *rng.sample(POINTS, 2), start))
        desk.send(implemented(tags[-1], flows_from=desk.now))
    elif roll < 0.6:
        flows = [(rng.randint(0, 120), rng.randint(0, 30)) for _ in range(2)]
        report(desk, clock, *flows, authority=rng.choice(["TP", "XBA"]))
    elif roll < 0.7 and tags:
        desk.send(cut(rng.choice(tags), rng.randint(0, 100), clock))
    elif roll < 0.8 and event_id:
        relief(desk, rng.random() < 0.5, rng.random() < 0.2, rng.choice([0, 0, 5]))
    elif roll < 0.83:
        desk.send(congestion.DeclareCongestionEvent(flowgate_id="G", level=level, stop=at("17:30"), **BY))
    elif roll < 0.86 and event_id:
        desk.send(congestion.ChangeCongestionEvent(event_id=event_id, level=level, stop=at("17:30"), **BY))
    elif roll < 0.88 and event_id:
        desk.send(congestion.EndCongestionEvent(event_id=event_id, **BY))


def afternoon(seed, restarting=False):
    rng, tags = random.Random(seed), []
    desk = congestion_desk(restarting=restarting, mode=rng.choice(["automatic", "advisory"]))
    for minute in range(1, 180, 4):
        clock = f"{14 + minute // 60}:{minute % 60:02}"
        quality = rng.choice(["good"] * 9 + ["bad"])
        read(desk, clock, rng.choice([rng.randint(850, 1100)] * 30 + [-200]), quality=quality, reverse_limit_mw=150)
        disturb(desk, rng, clock, tags)
    return desk


def test_a_restart_after_every_input_changes_nothing():
    assert afternoon(1, restarting=True).log == afternoon(1).log


@pytest.mark.parametrize("seed", range(12))
def test_every_event_and_obligation_ends_and_leaves_nothing_behind(seed):
    desk = afternoon(seed)
    if desk.said(congestion.CongestionEventChanged):
        relief(desk, in_force=False)
    for minute in range(0, 40, 4):
        read(desk, f"22:{minute:02}", 0)
    for assessed in desk.said(congestion.FlowgateAssessed):
        assert assessed.call is None or 0 <= assessed.call.obligated_mw <= max(assessed.call.relief_mw, 0)
    events = desk.said(congestion.CongestionEventChanged)
    assert all(event.start <= event.stop for event in events)
    assert set({event.event_id: event.level for event in events}.values()) == {"0"}
    last_told = {order.obligation_id: order.instruction for order in desk.said(ReliefObligationChanged)}
    assert set(last_told.values()) <= {"release"}
    assert alarms(desk) == {}
    tables = {field.partition("|")[0] for field in desk.driver.stored["in:congestion"]}
    assert not tables & {"schedules", "events", "holds", "authority_accounts", "obligation_tallies", "relief_in_force"}


def profiles(kind=Block, **fields):
    def blocks(levels):
        starts = (at("14:00") + index * QUARTER for index in range(len(levels)))
        pairs = zip(starts, levels, strict=True)
        return tuple(kind(start=start, stop=start + QUARTER, mw=mw, **fields) for start, mw in pairs if mw is not None)

    return st.lists(st.none() | st.integers(0, 3), max_size=6).map(blocks)


@given(
    profiles().filter(len), profiles().filter(len), profiles(Limit, holder=RELIEF_HOLDER), profiles(Limit, holder="x")
)
def test_a_schedule_agrees_with_its_tag_at_every_time(energy, transmission, cuts, other_limits):
    written = tag("1", 1, energy=energy, transmission=transmission)
    record = implemented(written, limits=cuts + other_limits, flows_from=at("14:05"), flows_until=at("15:20")).record
    steps = schedule_of(record, at("14:00")).steps
    for moment in (at("14:00") + timedelta(minutes=minute) for minute in range(0, 100, 5)):
        found = [(step.flow_mw, step.uncut_mw) for step in steps if step.start <= seconds(moment) < step.stop]
        assert (found or [(0, 0)]) == [(record.flow_mw(moment), record.flow_mw(moment, ignoring=RELIEF_HOLDER))]
