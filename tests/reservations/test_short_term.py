"""Each clause of the short-term rules. To LOAD, the factors are NEAR 0.1, MID 0.25, FAR 0.4 and BACK -0.2."""

from decimal import Decimal

import pytest

from tests.reservations.support import calculate, path, verdict

FACTORS = {"NEAR": 0.4, "MID": 0.55, "FAR": 0.7, "LOAD": 0.3, "BACK": 0.1, "TWIN": 0.3, "EDGE": 0.400001}


def on_g(atc_mw, por, mw, congested=False, **request):
    return calculate([path(atc_mw, FACTORS, congested=congested)], por, "LOAD", mw, **request)


def redirect_from(por):
    return {"type": "redirect", "parent": {"por": por, "pod": "LOAD"}}


SECONDARY = {"type": "secondary", "priority": "1-NS", "parent": {"por": "FAR", "pod": "LOAD"}}
TIE = {"FAR": 1, "MID": 1, "LOAD": 0, "NEAR": 0}


def on_tie(atc_mw, por, mw, **request):
    return calculate([path(atc_mw, TIE, "TIE", kind="one-to-one")], por, "LOAD", mw, **request)


@pytest.mark.parametrize("request_", [{}, redirect_from("BACK")], ids=["original", "redirect"])
@pytest.mark.parametrize(("por", "test", "impact_mw"), [("TWIN", "no_impact", 0), ("BACK", "counterflow", -100)])
def test_c14a_no_impact_and_counterflow_need_no_atc(por, test, impact_mw, request_):
    decision = on_g(0, por, 500, **request_)
    assert verdict(decision) == ("ACCEPTED", 500)
    assert (decision.paths[0].test, decision.paths[0].impact_mw, decision.paths[0].atc_left_mw) == (test, impact_mw, 0)


@pytest.mark.parametrize("request_", [{}, redirect_from("BACK")], ids=["original", "redirect"])
def test_c14b_exactly_10_mw_at_exactly_10_percent_is_de_minimis(request_):
    decision = on_g(0, "NEAR", 100, **request_)
    assert verdict(decision) == ("ACCEPTED", 100)
    assert (decision.paths[0].factor, decision.paths[0].impact_mw, decision.paths[0].test) == (0.1, 10, "de_minimis")


@pytest.mark.parametrize(("por", "mw"), [("NEAR", 101), ("EDGE", 10)])
def test_de_minimis_needs_both_the_mw_and_the_factor(por, mw):
    assert verdict(on_g(0, por, mw)) == ("REFUSED", 0)


def test_c14c_an_impact_exactly_at_the_atc_passes():
    decision = on_g(40, "FAR", 100)
    assert verdict(decision) == ("ACCEPTED", 100)
    assert (decision.paths[0].test, decision.paths[0].needed_mw, decision.paths[0].atc_left_mw) == ("atc", 40, 0)
    assert verdict(on_tie(100, "FAR", 100, **SECONDARY)) == ("ACCEPTED", 100)


def test_c14d_a_redirect_that_its_parent_covers_needs_no_atc():
    decision = on_g(0, "MID", 100, **redirect_from("FAR"))
    assert verdict(decision) == ("ACCEPTED", 100)
    assert (decision.paths[0].impact_mw, decision.paths[0].credit_mw, decision.paths[0].test) == (25, 40, "credited")
    assert on_tie(0, "MID", 100, **redirect_from("FAR")).paths[0].test == "credited"


def test_c14e_a_redirect_needs_atc_only_for_its_increment():
    decision = on_g(15, "FAR", 100, **redirect_from("MID"))
    assert verdict(decision) == ("ACCEPTED", 100)
    assert (decision.paths[0].needed_mw, decision.paths[0].atc_left_mw) == (15, 0)


def test_c15a_an_original_or_a_secondary_fails_without_enough_atc():
    found = on_g(Decimal("39.999999"), "FAR", 100).paths[0]
    assert (found.passed, found.shortfall.mw) == (False, 0.000001)
    assert verdict(on_tie(99, "FAR", 100, **SECONDARY)) == ("COUNTEROFFER", 99)  # and its parent gives no credit


def test_c15b_a_redirect_fails_without_atc_for_its_increment():
    decision = on_g(14, "FAR", 100, **redirect_from("MID"))
    assert verdict(decision) == ("COUNTEROFFER", 93)  # 14 / (0.4 - 0.25)
    assert decision.paths[0].shortfall.mw == 1


def test_a_redirect_is_not_de_minimis_for_having_a_small_net_impact():
    assert verdict(on_g(0, "FAR", 20, **redirect_from("MID"))) == ("REFUSED", 0)  # net 3 MW, but its factor is 0.4


def test_a_counterflow_parent_neither_credits_nor_charges():
    assert on_g(40, "FAR", 100, **redirect_from("BACK")).paths[0].needed_mw == 40


def test_c17_every_path_must_pass_for_a_full_grant():
    paths = [path(40, FACTORS), path(0, {"FAR": 0.05}, "SMALL"), path(0, {"FAR": -0.3}, "BACKWARD", congested=True)]
    decision = calculate(paths, "FAR", "LOAD", 100)
    assert verdict(decision) == ("ACCEPTED", 100)
    assert [found.test for found in decision.paths] == ["atc", "de_minimis", "counterflow"]


@pytest.mark.parametrize("request_", [{"priority": "2-NH"}, {"priority": "6-NN", "increment": "hourly"}, SECONDARY])
def test_c17_iii_hourly_non_firm_skips_flow_based_atc_but_not_one_to_one(request_):
    decision = on_g(0, "FAR", 100, **request_)
    assert (*verdict(decision), decision.paths[0].test) == ("ACCEPTED", 100, "exempt")
    assert verdict(on_tie(0, "FAR", 100, **request_)) == ("REFUSED", 0)


@pytest.mark.parametrize(
    "request_",
    [{"priority": "3-ND"}, {"priority": "6-NN", "increment": "daily"}, {"priority": "7-FN", "increment": "hourly"}],
)
def test_other_products_are_not_exempt(request_):
    assert verdict(on_g(0, "FAR", 100, **request_)) == ("REFUSED", 0)


def test_c18_a_counteroffer_is_the_most_whole_mw_that_the_tightest_path_allows():
    assert verdict(on_g(25, "FAR", 100)) == ("COUNTEROFFER", 62)
    decision = calculate([path(25, FACTORS), path(10, {"FAR": 0.2}, "H")], "FAR", "LOAD", 100)
    assert verdict(decision) == ("COUNTEROFFER", 50)
    assert [found.atc_left_mw for found in decision.paths] == [5, 0]
    assert decision.seller_comments == "Insufficient ATC on G, H"


def test_a_counteroffer_is_not_shrunk_to_fit_under_de_minimis():
    assert verdict(on_g(2, "NEAR", 200)) == ("COUNTEROFFER", 20)


def test_c19a_and_e5i_congestion_refuses_with_no_counteroffer():
    decision = on_g(25, "FAR", 100, congested=True)
    assert (*verdict(decision), decision.seller_comments) == ("REFUSED", 0, "TLR is unavailable")


@pytest.mark.parametrize("atc_mw", [Decimal("0.39"), 0, -20])
def test_c19b_no_room_for_one_mw_on_one_path_refuses(atc_mw):
    assert verdict(calculate([path(atc_mw, FACTORS), path(900, FACTORS, "H")], "FAR", "LOAD", 100)) == ("REFUSED", 0)


def test_e5b_a_request_that_passes_a_closed_path_still_needs_atc_elsewhere():
    paths = [path(0, {"FAR": 0.05}, "CLOSED", congested=True), path(25, FACTORS)]
    assert verdict(calculate(paths, "FAR", "LOAD", 100)) == ("COUNTEROFFER", 62)


@pytest.mark.parametrize(("por", "mw"), [("TWIN", 500), ("NEAR", 100), ("BACK", 500)])
def test_e5c_and_e5e_no_impact_de_minimis_and_counterflow_pass_a_closed_path(por, mw):
    assert verdict(on_g(0, por, mw, congested=True)) == ("ACCEPTED", mw)


def test_e5d_resales_and_loss_returns_pass_a_closed_path_and_a_loss_return_needs_atc():
    assert verdict(on_g(0, "FAR", 100, congested=True, type="resale")) == ("ACCEPTED", 100)
    assert verdict(on_g(40, "FAR", 100, congested=True, type="loss_return")) == ("ACCEPTED", 100)
    assert verdict(on_g(20, "FAR", 100, congested=True, type="loss_return")) == ("COUNTEROFFER", 50)


@pytest.mark.parametrize("kind", ["resale", "relinquish"])
def test_resales_and_relinquishes_take_no_atc(kind):
    found = on_g(5, "FAR", 100, type=kind).paths[0]
    assert (found.test, found.atc_left_mw) == ("not_evaluated", 5)


def test_e5f_a_firm_original_fails_only_where_firm_is_closed():
    assert on_g(900, "FAR", 100, congested="firm").paths[0].test == "tlr_avoidance"
    assert verdict(on_g(900, "FAR", 100, congested="non-firm")) == ("ACCEPTED", 100)


@pytest.mark.parametrize("request_", [{"priority": "2-NH"}, {"priority": "5-NM"}, SECONDARY])
def test_e5g_non_firm_and_secondary_fail_only_where_non_firm_is_closed(request_):
    assert on_g(900, "FAR", 100, congested="non-firm", **request_).seller_comments == "TLR is unavailable"
    assert verdict(on_g(900, "FAR", 100, congested="firm", **request_)) == ("ACCEPTED", 100)


@pytest.mark.parametrize(("parent", "status"), [("MID", "REFUSED"), ("FAR", "ACCEPTED")])
def test_e5h_a_firm_redirect_fails_only_if_it_adds_to_its_parents_impact(parent, status):
    assert on_g(900, "FAR", 100, congested=True, **redirect_from(parent)).status == status


def test_e5i_ii_a_redirect_is_judged_on_its_new_path_only():
    assert verdict(on_g(0, "BACK", 100, congested=True, **redirect_from("FAR"))) == ("ACCEPTED", 100)


def test_a_one_to_one_path_takes_the_whole_mw_and_has_no_de_minimis():
    assert verdict(on_tie(3, "FAR", 5)) == ("COUNTEROFFER", 3)


def test_each_class_has_its_own_atc():
    atc = {"firm": 4, "non-firm-3": 8, "non-firm-5": 20}
    granted = [on_g(atc, "FAR", 100, priority=priority).granted_mw for priority in ("7-F", "7-FN", "3-ND", "5-NM")]
    assert granted == [10, 10, 20, 50]


def test_counterflow_needs_reverse_atc_where_the_reverse_has_a_limit():
    decision = calculate([path(900, FACTORS, reverse_atc_mw=30)], "BACK", "LOAD", 500)
    assert (*verdict(decision), decision.paths[0].direction) == ("COUNTEROFFER", 150, "reverse")
