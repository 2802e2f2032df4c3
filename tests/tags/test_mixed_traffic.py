"""Seeded streams of every kind of request, for the rules that must hold whatever is asked."""

import random
from datetime import timedelta

import pytest

from tests.tags.scene import TagsDesk, by_author, dynamic, normal, reservation
from tieline.calendar import HOUR, QUARTER_HOUR, floor_to
from tieline.messages import tags
from tieline.messages.tag_model import Block, TagType, mw_at
from tieline.messages.usage import SubmitForecast

HOURS = ("08:00", "09:00", 1)
KINDS = [
    *(normal(code, HOURS, contract="PTP") for code in "12"),
    *(dynamic(code, "A-CITY", HOURS, contract="PTP") for code in "34"),
    dynamic("5", "A-CITY", HOURS, contract="R1"),
    *(dynamic("6", transfer, HOURS) for transfer in ("A-SOUTH", "B-SOUTH")),
    normal("7", HOURS, tag_type=TagType.EMERGENCY),
]


def any_request(chance, now, version):
    kind, mw, hours = chance.choice(KINDS), chance.choice([0, 20, 60, 90, 400]), chance.choice([1, 2, 30, 50])
    start = floor_to(now, QUARTER_HOUR) + chance.randint(-2, 4) * QUARTER_HOUR
    profile = (Block(start=start, stop=start + hours * HOUR, mw=mw),)
    change = {"version": version, "energy": profile, "transmission": profile}
    tag, order = kind.but(**change), {"tag_id": kind.tag_id, "reason": ""}
    forecast = {"customer": "ALPHA", "contract": "PTP", "por": "NORTH", "pod": "CITY", "day": "2024-04-10"}
    return chance.choice(
        [
            *[tags.SubmitTag(tag=tag)] * 6,
            tags.SubmitTag(tag=tag, approvers=[tag.customer]),
            tags.CorrectTag(tag=tag),
            *(by_author(request, tag, **change) for request in (tags.AdjustTag, tags.ExtendTag)),
            by_author(tags.ApproveTag, tag),
            by_author(chance.choice([tags.DenyTag, tags.WithdrawTag, tags.CancelTag]), tag),
            by_author(tags.TerminateTag, tag, at=start + 20 * HOUR),
            tags.CurtailTag(**order, holder="relief", limit_mw=mw, start=start),
            tags.ReloadTag(**order, holder="relief", start=start),
            tags.IssueEmergencyTag(tag=KINDS[-1].but(**change), answer_by=now + 2 * HOUR),
            tags.ReviseEmergencyTag(tag_id=tag.tag_id, energy=profile),
            tags.EndEmergencyTag(**order, at=start),
            tags.PostActualEnergy(tag_id=tag.tag_id, hour=floor_to(now, HOUR) - HOUR, mwh=mw),
            SubmitForecast(**forecast, hourly_mw=[mw] * 24, version=version),
            reservation("R1", revision=version, capacity=profile),
        ]
    )


def play(seed, restarting=False):
    desk, chance = TagsDesk(start="06:00", restarting=restarting), random.Random(seed)
    for version in range(100):
        desk.tick(desk.now + timedelta(minutes=chance.choice([0, 1, 7, 15, 40])))
        desk.send(any_request(chance, desk.now, version))
    return desk


def test_a_restart_changes_nothing_that_the_service_says():
    assert play(0).log == play(0, restarting=True).log


@pytest.mark.parametrize("seed", range(3))
def test_the_past_is_never_rewritten_and_a_contract_is_never_overdrawn(seed):
    latest = {}
    for envelope in play(seed).log:
        if isinstance(envelope.body, tags.TagChanged) and envelope.body.record.revision:
            new = envelope.body.record
            old, latest[new.tag.tag_id] = latest.get(new.tag.tag_id), new
            past = [edge for edge in (*new.changes(), *(old.changes() if old else ())) if edge < envelope.time]
            assert [new.capacity_mw(edge) for edge in past] == [old.capacity_mw(edge) if old else 0 for edge in past]
    on_contract = [record for record in latest.values() if record.tag.segments[0].contract == "PTP"]
    for edge in (edge for record in on_contract for edge in record.changes()):
        assert sum(mw_at(record.tag.transmission, edge) for record in on_contract if record.in_force(edge)) <= 100
