"""The impact matrix, both de minimis tests, rounding and the four conditions of a grant."""

from decimal import Decimal

import pytest

from tests.reservations.support import calculate, path, verdict
from tieline_reservations.calculator import Case, evaluate

FACTORS = {"PLANT": 0.5, "OLD": 0.3, "LOW": 0.05, "FCRPS": 0.2, "LOAD": 0, "NEWPOD": -0.15, "BACK": -0.2}
NT = {"priority": "7-FN"}
EXISTING = NT | {"network_load": "existing"}


def long(por, mw, pod="LOAD", atc_mw=1000, factors=FACTORS, **request):
    return calculate([path(atc_mw, factors)], por, pod, mw, term="long", **request)


def redirect_from(por):
    return {"type": "redirect", "parent": {"por": por, "pod": "LOAD"}}


def against(source, **defender):
    return {"defender": {"source": source, "sink": "LOAD"} | defender}


@pytest.mark.parametrize(
    ("row", "por", "request_", "needed_mw"),
    [
        pytest.param("a", "PLANT", {}, 100, id="a: source to sink"),
        pytest.param("a", "LOW", {"source": "PLANT", "sink": "NEWPOD"}, 130, id="a: not POR to POD"),
        pytest.param("b", "OLD", NT, 60, id="b: new load"),
        pytest.param("c", "PLANT", NT | {"wind": True}, 100, id="c, note 1: the wind is larger"),
        pytest.param("c", "BACK", NT | {"wind": True}, 40, id="c, note 1: the system is larger"),
        pytest.param("d", "PLANT", redirect_from("OLD"), 40, id="d, note 2: 100 less 60"),
        pytest.param("d", "OLD", redirect_from("PLANT"), 0, id="d: fully credited"),
        pytest.param("d", "PLANT", redirect_from("BACK"), 100, id="d: a counterflow parent is zero"),
        pytest.param("d", "PLANT", redirect_from("LOW"), 100, id="d: a de minimis parent is zero"),
        pytest.param("e", "PLANT", EXISTING | {"displaced": "OLD"}, 40, id="e: source to the displaced resource"),
        pytest.param("e", "PLANT", EXISTING, 60, id="e, note 3: the system is displaced"),
        pytest.param("f", "PLANT", EXISTING | {"existing_sink": "LOAD", "pod": "NEWPOD"}, 30, id="f: sink to sink"),
        pytest.param("g", "PLANT", EXISTING | {"wind": True, "displaced": "OLD"}, 40, id="g, note 4: 100 less 60"),
        pytest.param("g", "PLANT", EXISTING | {"forecast": True}, 60, id="g, note 3: a forecast, 100 less 40"),
        pytest.param("g", "LOW", EXISTING | {"wind": True}, 0, id="g, note 4: never below zero"),
        pytest.param("h", "PLANT", against("OLD"), 40, id="h, note 2: challenger less defender"),
        pytest.param("h", "PLANT", against("OLD", mw=100), 70, id="h: a smaller defender"),
        pytest.param("h", "PLANT", against("BACK", wind=True), 60, id="h, note 5: the defender's wind"),
        pytest.param("h", "BACK", NT | {"wind": True} | against("LOAD"), 40, id="h, note 5: the challenger's wind"),
    ],
)
def test_each_matrix_row_gives_its_impact_for_200_mw(row, por, request_, needed_mw):
    decision = long(por, 200, **request_)
    assert (decision.matrix_row, decision.paths[0].needed_mw) == (row, needed_mw)
    assert decision.paths[0].atc_left_mw == 1000 - needed_mw


@pytest.mark.parametrize(("parent", "needed_mw"), [("LOAD", 5), ("OLD", 0)])
def test_a_one_to_one_path_takes_the_capacity_unless_the_parent_already_holds_it(parent, needed_mw):
    tie = path(50, {"PLANT": 1, "OLD": 1, "LOAD": 0}, kind="one-to-one")
    assert calculate([tie], "PLANT", "LOAD", 5, term="long", **redirect_from(parent)).paths[0].needed_mw == needed_mw


def found_for(factor, mw, existing=0, **request):
    factors = {"PLANT": factor, "OLD": existing, "LOAD": 0}
    return long("PLANT", mw, factors=factors, **(redirect_from("OLD") if existing else {}), **request).paths[0]


@pytest.mark.parametrize(
    ("factor", "existing", "mw", "test"),
    [
        (0.1, 0, 100, "de_minimis"),
        (0.1, 0, 101, "atc"),
        (0.1001, 0, 50, "atc"),
        (0.1, 0.06, 250, "de_minimis"),  # 25 less 15
        (0.1, 0.05, 200, "atc"),  # the existing 10 MW is itself de minimis, so the net is 20
        (0.5, 0.4, 100, "de_minimis_ratio"),  # 50 less 40, and exactly 80%
        (0.5, 0.399, 50, "atc"),
        (0.5, 0.4, 101, "atc"),
    ],
)
def test_the_two_de_minimis_tests_are_exact(factor, existing, mw, test):
    assert found_for(factor, mw, existing).test == test


@pytest.mark.parametrize(("factor", "needed_mw"), [(0.2, 1), (0.9999, 1), (1.2, 1.2)])
def test_a_net_impact_under_one_mw_counts_as_one(factor, needed_mw):
    assert found_for(factor, 1).needed_mw == needed_mw


@pytest.mark.parametrize(("factor", "needed_mw"), [(0.0009, 0.0009), (0.001, 1)])
def test_rounding_up_begins_at_a_thousandth_of_a_mw(factor, needed_mw):
    # Only a site with no de minimis factor can leave so small an impact to be counted.
    request = {"term": "long", "priority": "7-F", "por": "PLANT", "pod": "LOAD", "mw": 1}
    case = Case(paths=[path(9, {"PLANT": factor, "LOAD": 0})], request=request, de_minimis={"factor": 0})
    assert evaluate(case).paths[0].needed_mw == needed_mw


@pytest.mark.parametrize(("factor", "needed_mw"), [(0.5, 0), (0.5001, 1)])
def test_a_whole_facility_may_have_up_to_half_a_mw_deemed_zero(factor, needed_mw):
    assert found_for(factor, 1, study={"whole_facility": True}).needed_mw == needed_mw


@pytest.mark.parametrize("allowance", ["confirmed_forecast", "above_high_water_mark", "load_growth"])
def test_a_network_allowance_excuses_10_mw_at_any_factor_once_a_year(allowance):
    allowed = {"study": {"allowance": allowance}}
    assert found_for(0.5, 20, **NT, **allowed).test == "network_allowance"
    assert found_for(0.5, 21, **NT, **allowed).needed_mw == 10.5
    assert found_for(0.5, 20, **NT, **allowed, earlier_request=True).needed_mw == 10
    assert found_for(0.5, 20, **allowed).needed_mw == 10  # point-to-point service has none


@pytest.mark.parametrize(("behind_meter_mw", "needed_mw"), [(100, 0), (60, 20)])
def test_generation_that_serves_load_behind_the_meter_has_no_impact(behind_meter_mw, needed_mw):
    assert found_for(0.5, 100, **NT, behind_meter_mw=behind_meter_mw).needed_mw == needed_mw


@pytest.mark.parametrize(
    ("change", "comments"),
    [
        ({"atc_mw": Decimal("49.9")}, "Insufficient ATC on G"),
        ({"study": {"needs_upgrades": ["G"]}}, "Upgrades are needed on G"),
        ({"study": {"local_issue": True}}, "A reliability or local-area issue was found"),
    ],
)
def test_a_request_that_misses_any_condition_stays_in_study(change, comments):
    assert verdict(long("PLANT", 100, atc_mw=50)) == ("ACCEPTED", 100)
    decision = long("PLANT", 100, **change)
    assert (*verdict(decision), decision.seller_comments) == ("STUDY", 0, comments)


def test_upgrades_do_not_stop_a_de_minimis_impact():
    assert verdict(long("LOW", 100, atc_mw=0, study={"needs_upgrades": ["G"]})) == ("ACCEPTED", 100)


def test_wind_can_load_a_flowgate_both_ways():
    both = path(100, FACTORS, reverse_atc_mw=100)
    decision = calculate([both], "BACK", "LOAD", 100, term="long", wind=True, **NT)
    assert [(found.direction, found.needed_mw) for found in decision.paths] == [("forward", 20), ("reverse", 20)]
