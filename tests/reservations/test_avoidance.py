"""TLR avoidance by path, hour and class, from congestion events and from the desk."""

import pytest

from tests.reservations.support import OPERATOR, Counter, site_with, site_with_tie
from tests.support.desk import at
from tieline.messages.atc import AtcClass, AtcPosted, SetTlrAvoidance, TlrAvoidanceChanged
from tieline.messages.congestion import FlowgateRead


def is_closed(desk, priority="2-NH", *points, **fields):
    answer = desk.ask(2, *points, priority=priority, **fields)
    assert (answer.status, answer.seller_comments) in {
        ("REFUSED", "TLR is unavailable"),
        ("ACCEPTED", "Granted in full"),
    }
    return answer.status == "REFUSED"


def by_hand(start="16:00", stop="17:00", **fields):
    return SetTlrAvoidance(**{"flowgate_id": "G"} | fields, start=at(start), stop=at(stop), **OPERATOR)


@pytest.mark.parametrize(("level", "firm"), [("1", False), ("3a", False), ("3b", False), ("5a", True), ("5b", True)])
def test_any_event_closes_non_firm_and_level_5_closes_firm_until_it_ends(level, firm):
    desk = Counter()
    desk.congest(level)
    assert (is_closed(desk), is_closed(desk, "7-F")) == (True, firm)
    desk.congest("0")
    assert (is_closed(desk), is_closed(desk, "7-F")) == (False, False)


def test_the_site_chooses_the_levels():
    desk = Counter(site_with(close_firm_at_level=3, close_non_firm_at_level=3))
    desk.congest("1")
    assert not is_closed(desk)
    desk.congest("3b")
    assert is_closed(desk, "7-F")


def test_e5a_posted_atc_is_zero_in_the_closed_hours_and_a_notice_says_so():
    desk = Counter()
    notice, posting = desk.congest("3a", "15:20", "16:40")
    assert (notice.firm, [(span.start, span.stop) for span in notice.non_firm]) == ((), [(at("15:00"), at("17:00"))])
    assert posting.atc_mw[AtcClass.NON_FIRM_6][:4] == (100, 0, 0, 100)
    assert posting.atc_mw[AtcClass.FIRM][:4] == (100, 100, 100, 100)
    notice, posting = desk.congest("0")
    assert (notice.revision, notice.non_firm, notice.event_ids) == (2, (), ())
    assert posting.atc_mw[AtcClass.NON_FIRM_6][:4] == (100, 100, 100, 100)


def test_e5c_other_hours_pass_and_one_closed_hour_refuses_a_long_request():
    desk = Counter()
    desk.congest("5b")
    assert (is_closed(desk, start="15:00"), is_closed(desk, start="17:00")) == (False, False)
    assert is_closed(desk, "5-NM", start="15:00", stop="2024-05-09T15:00-07:00")


def test_an_event_closes_its_own_direction_even_where_no_atc_is_kept():
    desk = Counter()
    desk.congest("5b", direction="reverse")
    assert (is_closed(desk), is_closed(desk, "7-F", "CITY", "NORTH")) == (False, True)


def test_a_one_to_one_path_can_be_closed():
    desk = Counter(site_with_tie())
    desk.congest("3b", flowgate_id="TIE")
    assert (is_closed(desk, "2-NH", "BORDER", "CENTROID"), is_closed(desk, "2-NH", "CENTROID", "BORDER")) == (
        True,
        False,
    )


@pytest.mark.parametrize("now", ["17:00", "19:59", "2024-04-20T03:10-07:00"])
def test_an_event_that_has_not_ended_outlives_its_span(now):
    desk = Counter()
    desk.congest("3b")
    desk.tick(at(now))
    (span,) = desk.last(TlrAvoidanceChanged).non_firm
    assert (span.start, (span.stop - span.start).seconds) == (at(now).replace(minute=0), 7200)
    assert is_closed(desk, start=span.start.isoformat())


def test_a_late_revision_does_not_reopen_an_event():
    desk = Counter()
    desk.congest("0", revision=5)
    assert desk.congest("3b", revision=4) == []
    assert not is_closed(desk)


def test_a_path_stays_closed_while_anything_closes_it():
    desk = Counter()
    desk.send(by_hand(classes=["firm"]))
    desk.congest("5b")
    desk.congest("1", event_id="E2")
    desk.congest("0")
    assert (is_closed(desk), is_closed(desk, "7-F")) == (True, True)


def test_an_operator_closes_and_reopens_by_hour_and_class():
    desk = Counter()
    desk.send(by_hand("15:00", "18:00"), by_hand(on=False, classes=["firm"]))
    assert [is_closed(desk, "7-F", start=hour) for hour in ("15:00", "16:00", "17:00")] == [True, False, True]
    assert is_closed(desk)
    assert desk.last(AtcPosted).atc_mw[AtcClass.FIRM][:5] == (100, 0, 100, 0, 100)
    desk.tick(at("18:00"))
    assert (desk.last(TlrAvoidanceChanged).firm, desk.last(TlrAvoidanceChanged).non_firm) == ((), ())


def test_an_operator_overrides_an_event_until_its_level_rises():
    desk = Counter()
    desk.congest("3a")
    desk.send(by_hand(on=False))
    desk.congest("3b")
    assert not is_closed(desk)
    desk.congest("5b")
    assert is_closed(desk)


def test_an_offer_made_before_the_event_can_still_be_confirmed():
    desk = Counter()
    offer = desk.ask(100)
    desk.congest("5b")
    assert desk.confirm(offer).status == "CONFIRMED"


def test_an_order_for_no_path_or_for_past_hours_is_refused():
    desk = Counter()
    assert desk.refusal(by_hand(flowgate_id="H")) == "the site has no flowgate H"
    assert desk.refusal(by_hand("10:00", "14:00")) == "those hours have passed"


def test_an_overload_that_the_congestion_service_sees_stops_sales():
    desk = Counter(site_with(), "congestion")
    assert not is_closed(desk, start="14:00")
    for minute in range(1, 6):
        desk.tick(at(f"14:0{minute}"))
        desk.send(FlowgateRead(flowgate_id="G", at=desk.now, flow_mw=1100))
    assert is_closed(desk, start="14:00")
