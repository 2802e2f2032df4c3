"""Long-term requests through the service."""

from tests.reservations.support import OPERATOR, Counter, site_with, site_with_tie, verdict
from tests.support.desk import at
from tieline.messages.atc import SetAtc
from tieline.messages.reservations import (
    ConfirmRequest,
    DeclineRequest,
    RecordStudy,
    RequestChanged,
    ReservationChanged,
    WithdrawRequest,
)
from tieline.messages.system import AlarmCleared, AlarmRaised

JUNE = "2024-06-01T00:00-07:00"
FIVE_YEARS = {"term": "long", "start": JUNE, "stop": "2029-06-01T00:00-07:00"}
LATER = FIVE_YEARS | {"start": "2026-06-01T00:00-07:00"}
NT = LATER | {"priority": "7-FN", "contract": "NT-1"}


def studied(desk, answer, **study):
    return desk.answer(RecordStudy(request_id=answer.request_id, study=study, **OPERATOR))


def test_a_request_waits_for_its_studies_and_holds_atc_meanwhile():
    desk = Counter()
    waiting = desk.ask(120, **FIVE_YEARS)
    assert (verdict(waiting), desk.atc(JUNE)) == (("STUDY", 0), 40)
    assert "still in study" in desk.refusal(ConfirmRequest(request_id="R1", customer="ALPHA"))
    assert studied(desk, waiting, needs_upgrades=["G"]).seller_comments == "Upgrades are needed on G"
    offer = studied(desk, waiting)
    assert (verdict(offer), offer.paths[0].atc_mw, offer.paths[0].atc_left_mw) == (("ACCEPTED", 120), 100, 40)
    desk.confirm(offer)
    assert (desk.capacity("R1", JUNE), desk.atc(JUNE), desk.atc("2029-05-31T23:00-07:00")) == (120, 40, 40)


def test_a_later_request_does_not_block_an_earlier_one_and_moves_up_when_that_leaves():
    desk = Counter()
    first, second = desk.ask(160, **FIVE_YEARS), desk.ask(160, **FIVE_YEARS)
    blocked = studied(desk, second)
    assert (blocked.status, blocked.paths[0].shortfall.mw, blocked.paths[0].shortfall.hour) == ("STUDY", 60, at(JUNE))
    assert studied(desk, first).status == "ACCEPTED"
    desk.send(WithdrawRequest(request_id="R1", customer="ALPHA"))
    desk.tick(at("14:01"))
    assert (desk.last(RequestChanged).request_id, desk.last(RequestChanged).status, desk.atc(JUNE)) == (
        "R2",
        "ACCEPTED",
        20,
    )


def test_more_atc_lets_a_studied_request_out_of_the_queue():
    desk = Counter()
    assert studied(desk, desk.ask(300, preconfirmed=True, **FIVE_YEARS)).status == "STUDY"
    desk.send(SetAtc(flowgate_id="G", start=at(JUNE), mw=[150], hours_each=24 * 366))
    desk.tick(at("14:01"))
    assert desk.capacity("R1", JUNE) == 300


def test_beyond_13_months_the_power_flow_study_decides_flow_based_paths_but_not_one_to_one():
    desk = Counter(site_with_tie(firm_mw=0))
    offer = studied(desk, desk.ask(500, **LATER))
    assert (offer.status, offer.paths[0].test, offer.paths[0].atc_mw) == ("ACCEPTED", "power_flow", None)
    assert studied(desk, desk.ask(101, "BORDER", "CENTROID", **LATER)).seller_comments == "Insufficient ATC on TIE"


def test_a_confirmed_de_minimis_impact_is_reported_and_takes_no_atc():
    desk = Counter(site_with(5))
    studied(desk, desk.ask(250, "SUBURB", preconfirmed=True, **FIVE_YEARS))
    assert (desk.atc(JUNE), desk.report(JUNE).de_minimis_mw) == (5, (10,))


def test_a_confirmed_redirect_takes_over_its_parents_atc():
    desk = Counter()
    studied(desk, desk.ask(200, "MID", preconfirmed=True, **FIVE_YEARS))
    waiting = desk.ask(100, "NORTH", type="redirect", related_id="R1", preconfirmed=True, **FIVE_YEARS)
    assert (waiting.matrix_row, desk.atc(JUNE)) == ("d", 25)
    studied(desk, waiting)
    assert (desk.atc(JUNE), desk.capacity("R1", JUNE)) == (25, 100)


def test_an_allowance_is_barred_for_12_months_by_a_request_with_the_same_source_and_contract():
    desk = Counter()

    def test_for(**fields):
        return studied(desk, desk.ask(20, **NT | fields), allowance="load_growth").paths[0].test

    assert test_for() == "network_allowance"
    assert test_for(contract="NT-2") == test_for(por="MID") == test_for(customer="BETA") == "network_allowance"
    desk.tick(at("2025-04-09T13:59-07:00"))
    assert test_for() == "power_flow"
    desk.tick(at("2025-04-09T14:00-07:00"))
    assert test_for(contract="NT-2") == "network_allowance"


def test_a_confirmed_forecast_cannot_be_tagged_and_gives_credit():
    desk = Counter()
    forecast = desk.ask(20, forecast=True, preconfirmed=True, **NT)
    assert desk.ask(20, forecast_id="R1", **NT).seller_comments == "ALPHA has no confirmed forecast R1"
    assert (studied(desk, forecast).status, desk.said(ReservationChanged)) == ("CONFIRMED", [])
    assert desk.ask(20, forecast_id="R1", **NT).paths[0].test == "credited"


def test_a_study_must_fit_the_request():
    desk = Counter()
    desk.ask(10, **FIVE_YEARS)
    desk.ask(10)
    reasons = [
        desk.refusal(RecordStudy(request_id=request_id, study=study, **OPERATOR))
        for request_id, study in (("R1", {"needs_upgrades": ["H"]}), ("R1", {"allowance": "load_growth"}), ("R2", {}))
    ]
    assert reasons == [
        "the site has no flowgate H",
        "an allowance is only for network service",
        "R2 is ACCEPTED, not in study",
    ]


def test_a_request_that_blocks_a_path_is_an_alarm_until_it_leaves():
    desk = Counter()
    desk.ask(100, **FIVE_YEARS)
    desk.ask(5000, **FIVE_YEARS)
    assert [alarm.alarm_id for alarm in desk.said(AlarmRaised)] == ["request_blocks_path:R2"]
    assert desk.ask(2, start=JUNE).status == "REFUSED"
    desk.send(DeclineRequest(request_id="R2", **OPERATOR))
    assert (desk.last(AlarmCleared).alarm_id, desk.ask(2, start=JUNE).status) == ("request_blocks_path:R2", "ACCEPTED")
