"""Long-term requests that take over the ATC of a forecast or of a defender."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reservations.support import OPERATOR, Counter, site_with, site_with_tie
from tests.reservations.test_pending_queue import FIVE_YEARS, JUNE, studied
from tests.reservations.test_properties import factor, latest, pick
from tests.support.desk import at
from tieline.messages.reservations import RecordReservation, RecordStudy, RequestChanged, WithdrawRequest

AUGUST = "2024-08-01T00:00-07:00"
NT = FIVE_YEARS | {"priority": "7-FN", "contract": "NT-1"}
CHALLENGE = FIVE_YEARS | {"customer": "BETA", "defender": {"source": "NORTH", "sink": "CITY"}}


def standing(desk, request_id):
    return [said for said in desk.said(RequestChanged) if said.request_id == request_id][-1]


def withdraw(desk, answer):
    desk.send(WithdrawRequest(request_id=answer.request_id, customer=answer.customer))


def granted(desk, *arguments, **fields):
    return studied(desk, desk.ask(*arguments, preconfirmed=True, **fields))


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def desk(request):
    return Counter(site_with(60), restarting=request.param)


def test_a_defender_that_only_the_customer_names_earns_no_credit():
    desk = Counter(site_with(1))
    answer = granted(desk, 100, **CHALLENGE)
    assert (answer.status, answer.paths[0].credit_mw, answer.paths[0].shortfall.mw) == ("STUDY", 0, 49)


def test_a_confirmed_challenger_takes_over_the_atc_and_the_defender_is_declined(desk):
    studied(desk, desk.ask(100, **FIVE_YEARS))
    offer = studied(desk, desk.ask(112, **CHALLENGE), defender_id="R1")
    assert (offer.status, offer.matrix_row, offer.paths[0].credit_mw) == ("ACCEPTED", "h", 50)
    assert (offer.paths[0].test, desk.atc(JUNE)) == ("de_minimis_ratio", 10)
    desk.confirm(offer)
    assert (standing(desk, "R1").status, desk.atc(JUNE), desk.report(JUNE).de_minimis_mw) == ("DECLINED", 10, (6,))
    assert granted(desk, 100, **FIVE_YEARS).status == "STUDY"


@pytest.mark.parametrize(("leaves", "status", "atc_mw"), [(withdraw, "ACCEPTED", 10), (Counter.confirm, "STUDY", 0)])
def test_a_challenger_loses_its_credit_when_the_defender_leaves_the_queue(desk, leaves, status, atc_mw):
    defender = studied(desk, desk.ask(100, **FIVE_YEARS))
    studied(desk, desk.ask(100, **CHALLENGE), defender_id="R1")
    leaves(desk, defender)
    assert (standing(desk, "R2").status, desk.atc(JUNE)) == ("STUDY", atc_mw)
    desk.tick(at("14:01"))
    assert (standing(desk, "R2").status, standing(desk, "R2").paths[0].needed_mw) == (status, 50)


def test_a_challenger_whose_defender_lapses_with_it_is_evaluated_again(desk):
    studied(desk, desk.ask(100, **FIVE_YEARS))
    studied(desk, desk.ask(100, **CHALLENGE), defender_id="R1")
    desk.tick(at("2024-05-01T00:00Z"))
    assert (standing(desk, "R1").status, standing(desk, "R2").status, desk.atc(JUNE)) == ("RETRACTED", "ACCEPTED", 10)


def test_a_defender_gives_credit_only_in_its_own_hours(desk):
    studied(desk, desk.ask(100, **FIVE_YEARS | {"start": AUGUST}))
    desk.reserve(40, start=JUNE)
    answer = studied(desk, desk.ask(100, **CHALLENGE), defender_id="R1")
    assert (answer.status, answer.paths[0].shortfall.mw, answer.paths[0].shortfall.hour) == ("STUDY", 10, at(JUNE))
    assert desk.atc(AUGUST) == 10


def test_a_defender_must_be_an_unchallenged_long_term_offer_for_the_same_years(desk):
    studied(desk, desk.ask(40, **FIVE_YEARS))
    desk.ask(10)
    studied(desk, desk.ask(40, **FIVE_YEARS | {"start": FIVE_YEARS["stop"], "stop": "2031-01-01T00:00Z"}))
    studied(desk, desk.ask(40, **CHALLENGE), defender_id="R1")
    desk.ask(5000, **FIVE_YEARS)
    desk.ask(40, **CHALLENGE)
    for defender_id, why in {
        "R9": "is not an ACCEPTED request",
        "R5": "is not an ACCEPTED request",
        "R2": "is not a long-term deferral or renewal",
        "R4": "is not a long-term deferral or renewal",
        "R3": "is for other years",
        "R1": "already has a challenger",
    }.items():
        assert why in desk.refusal(RecordStudy(request_id="R6", study={"defender_id": defender_id}, **OPERATOR))


def test_a_designation_takes_its_atc_from_its_forecast_and_only_once(desk):
    granted(desk, 100, forecast=True, **NT)
    first = desk.ask(60, forecast_id="R1", preconfirmed=True, **NT)
    assert (first.paths[0].credit_mw, first.paths[0].test, desk.atc(JUNE)) == (30, "credited", 10)
    second = desk.ask(60, forecast_id="R1", preconfirmed=True, **NT)
    assert (second.paths[0].credit_mw, second.paths[0].needed_mw) == (20, 10)
    assert studied(desk, first).status == studied(desk, second).status == "CONFIRMED"
    assert (desk.atc(JUNE), granted(desk, 60, forecast_id="R1", **NT).paths[0].needed_mw) == (0, 30)


def test_a_designation_off_the_path_frees_the_forecasts_atc_only_when_confirmed(desk):
    granted(desk, 100, forecast=True, **NT)
    offer = studied(desk, desk.ask(100, "MID", forecast_id="R1", **NT | {"start": AUGUST}))
    assert desk.atc(AUGUST) == 10
    desk.confirm(offer)
    assert (desk.atc(JUNE), desk.atc(AUGUST)) == (10, 35)


def test_a_forecast_gives_no_more_credit_than_the_atc_that_it_holds(desk):
    granted(desk, 100, forecast=True, behind_meter_mw=80, **NT)
    assert desk.ask(100, forecast_id="R1", **NT).paths[0].needed_mw == 40


def test_a_recorded_designation_also_takes_its_mw_from_the_forecast(desk):
    granted(desk, 100, forecast=True, **NT)
    desk.send(RecordReservation(request=desk.request(100, forecast_id="R1", **NT)))
    assert desk.atc(JUNE) == 10


@pytest.mark.parametrize(
    ("change", "test"),
    [({}, "network_allowance"), ({"contract": "NT-2"}, "atc"), ({"pod": "SOUTH"}, "atc"), ({"mw": 21}, "atc")],
)
def test_a_forecast_earns_the_allowance_only_for_its_own_load_agreement_and_mw(change, test):
    desk = Counter()
    granted(desk, 20, "MID", forecast=True, **NT)
    assert desk.ask(**NT | {"mw": 20, "forecast_id": "R1"} | change).paths[0].test == test


def test_mw_behind_the_meter_hold_no_atc_and_so_cannot_be_tagged(desk):
    granted(desk, 100, behind_meter_mw=80, **NT)
    assert (desk.atc(JUNE), desk.capacity("R1", JUNE)) == (50, 20)


# In lots of 440 MW, no impact and no difference between two impacts is small enough to be de minimis.
LOT_MW = 440
ATC_MW = {("G", "forward"): 700, ("TIE", "forward"): 1400}
steps = st.tuples(
    st.sampled_from(["renew", "challenge", "claim", "forecast", "designate", "confirm", "withdraw"]),
    st.sampled_from(["NORTH", "MID", "BORDER"]),
    st.sampled_from([LOT_MW, 2 * LOT_MW]),
    st.sampled_from([JUNE, AUGUST]),
    st.integers(0, 20),
)


def play(desk, kind, por, mw, start, number):
    known = latest(desk, RequestChanged, "request_id")
    offer = pick([found for found in known if found.status.is_offer], number)
    if kind == "renew":
        studied(desk, desk.ask(mw, por, **FIVE_YEARS | {"start": start}))
    elif kind in ("challenge", "claim"):
        asked = desk.ask(mw, por, preconfirmed=number % 2 == 0, **CHALLENGE | {"start": start})
        study = {"defender_id": offer.request_id} if offer and kind == "challenge" else {}
        desk.send(RecordStudy(request_id=asked.request_id, study=study, **OPERATOR))
    elif kind in ("forecast", "designate"):
        forecast = pick([found for found in known if found.request.forecast and found.status == "CONFIRMED"], number)
        role = {"forecast_id": forecast.request_id} if kind == "designate" else {"forecast": True}
        if (answer := granted(desk, mw, por, **NT | role | {"start": start})).status == "STUDY":
            withdraw(desk, answer)
    elif offer:
        (Counter.confirm if kind == "confirm" else withdraw)(desk, offer)


def sold_mw(desk, path, hour):
    """Every confirmed request in full, but a forecast only for what has not been designated."""
    known = latest(desk, RequestChanged, "request_id")
    held = [found.request for found in known if found.status == "CONFIRMED" and found.request.start <= at(hour)]
    return sum(
        max(one.mw - sum(other.mw for other in held if other.forecast_id == one.request_id), 0)
        * factor(path, one.por, one.pod)
        for one in held
    )


@settings(max_examples=15)
@given(st.lists(steps, min_size=6, max_size=12))
def test_no_sequence_of_competitions_and_designations_oversells_a_path_or_holds_atc_twice(played):
    desk = Counter(site_with_tie(*ATC_MW.values()))
    granted(desk, LOT_MW, "BORDER", forecast=True, **NT)  # so that there is always a forecast, and a defender
    studied(desk, desk.ask(LOT_MW, **FIVE_YEARS))
    places = [(path, hour) for path in ATC_MW for hour in (JUNE, AUGUST)]
    for step in played:
        play(desk, *step)
        assert [place for place in places if sold_mw(desk, *place) > ATC_MW[place[0]]] == []
    for found in reversed(latest(desk, RequestChanged, "request_id")):
        if found.status.is_pending:
            withdraw(desk, found)
    for path, hour in places:
        assert desk.atc(hour, flowgate_id=path[0]) == ATC_MW[path] - sold_mw(desk, path, hour)
