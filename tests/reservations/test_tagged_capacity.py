"""The tags and reservations services together: what tags use of a reservation cannot be moved."""

import pytest

from tests.reservations.support import Counter, site_with, verdict
from tests.reservations.test_moving_capacity import REDIRECT, RESALE, SECONDARY, block
from tests.support.desk import at
from tieline.messages.tags import CancelTag, SubmitTag, TagChanged
from tieline.messages.usage import ReservationTagged
from tieline.tagging import compose_tag

NEXT_WEEK = "2024-04-16T16:00-07:00"


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    """R1 is 100 MW from NORTH to CITY for a week, which holds all 50 MW of ATC."""
    desk = Counter(site_with(50), "tags", restarting=request.param)
    desk.reserve(100, stop=NEXT_WEEK)
    return desk


def tag(desk, code, *energy, **changes):
    path = {"source": "NORTH", "sink": "CITY", "priority": "7-F", "contract": "R1"} | changes
    desk.send(SubmitTag(tag=compose_tag(desk.site, customer="ALPHA", code=code, energy=energy, **path)))
    record = desk.last(TagChanged).record
    assert record.state == "Confirmed"
    return record.tag.tag_id


@pytest.mark.parametrize("move", [REDIRECT | {"por": "SOUTH"}, SECONDARY | {"por": "SOUTH"}, RESALE])
def test_capacity_that_tags_use_cannot_be_redirected_or_resold(desk, move):
    tag(desk, "1", block(40))
    tag(desk, "2", block(30, "16:30", "17:00"))
    answer = desk.ask(31, **move)
    assert (answer.status, answer.seller_comments[:22]) == ("INVALID", "R1 has only 30 MW free")
    assert desk.ask(2, customer="BETA").status == "REFUSED"
    assert desk.ask(30, **move).status == desk.ask(100, start="17:00", **move).status == "ACCEPTED"


def test_tagged_secondary_service_cannot_be_relinquished(desk):
    desk.reserve(60, "MID", **SECONDARY)
    tag(desk, "1", block(60), source="MID", priority="1-NS", contract="R2")
    assert desk.ask(1, "MID", type="relinquish", priority="1-NS", related_id="R2").status == "INVALID"


def test_a_cancelled_tag_frees_its_own_hours_and_no_others(desk):
    long_tag = tag(desk, "1", block(70, "16:00", NEXT_WEEK))
    tag(desk, "2", block(30, "17:00", "18:00"))
    assert desk.ask(31, "SOUTH", start="2024-04-15T16:00-07:00", **REDIRECT).status == "INVALID"
    desk.send(CancelTag(tag_id=long_tag, customer="ALPHA"))
    assert desk.ask(71, "SOUTH", start="17:00", **REDIRECT).status == "INVALID"
    assert desk.ask(100, "SOUTH", start="18:00", stop=NEXT_WEEK, **REDIRECT).status == "ACCEPTED"


def test_an_offer_is_refused_if_a_tag_took_the_capacity_first(desk):
    offer = desk.ask(100, "SOUTH", **REDIRECT)
    tag(desk, "1", block(1))
    assert (verdict(desk.confirm(offer)), desk.capacity("R1"), desk.atc()) == (("REFUSED", 0), 100, 0)


def test_each_tag_reports_only_its_own_hours_and_nothing_outlives_them(desk):
    for hour in range(16, 22):
        tag(desk, str(hour), block(hour, f"{hour}:00", f"{hour + 1}:00"))
    assert [len(said.capacity) for said in desk.said(ReservationTagged)] == [1] * 6
    assert [key for key in desk.driver.stored["in:reservations"] if key.startswith("tagged|")] != []
    desk.tick(at("22:00"))
    assert [key for key in desk.driver.stored["in:reservations"] if key.startswith("tagged|")] == []
