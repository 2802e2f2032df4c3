import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.cli import tieline
from tieline_tags.allocation import DtcCase, allocate, split_among_tags

EXAMPLE = Path(__file__).parents[2] / "examples" / "allocate-dtc.json"


def ask(customer, mw, firm_mw, **limits):
    return {"customer": customer, "mw": mw, "long_term_firm_mw": firm_mw, **limits}


def case(*owners, total_mw=600):
    providers = [
        {"id": f"P{n}", "ownership_mw": mw, "ttc_mw": mw, "requests": asks} for n, (mw, asks) in enumerate(owners)
    ]
    return {"total_dtc_mw": total_mw, "providers": providers}


TWO = [ask("a1", 400, 300), ask("a2", 200, 300)]


@pytest.mark.parametrize(
    ("given_case", "expected", "left_mw"),
    [
        pytest.param(case((3600, TWO), (1200, [ask("b", 300, 100)])), [300, 150, 150], 0, id="request times firm"),
        pytest.param(
            case((3600, TWO), (1200, [ask("b", 300, 100, certified_mw=60)])), [360, 180, 60], 0, id="unused share"
        ),
        pytest.param(case((3600, [ask("a", 100, 500), ask("b", 50, 0)]), (1200, [])), [100, 0], 500, id="no firm"),
        # Round one gives 200 each; the third owner's 200 goes 100 and 100; the 90 that `a` cannot take stays.
        pytest.param(
            case((1, [ask("a", 210, 1)]), (1, [ask("b", 600, 1)]), (1, [])), [210, 300], 90, id="no third round"
        ),
        # Weights 100 x 900 and 600 x 50 offer 450 and 150; the 350 that `a` cannot take comes back for `b`.
        pytest.param(case((1, [ask("a", 100, 900), ask("b", 600, 50)])), [100, 500], 0, id="capped award returns"),
        # Limited to 100 before it is weighted, `a` has a third of the weight, not three quarters.
        pytest.param(
            case((1, [ask("a", 600, 1, other_paths_mw=100), ask("b", 200, 1)]), total_mw=240), [80, 160], 0, id="limit"
        ),
        # Each has 16 2/3 from each round's half; rounding each round would give 32.
        pytest.param(
            case((1, [ask(name, 100, 1) for name in "abc"]), (1, []), total_mw=100), [33, 33, 33], 1, id="round once"
        ),
    ],
)
def test_worked_allocations(given_case, expected, left_mw):
    allocation = allocate(DtcCase.model_validate(given_case))
    assert (list(allocation.allocations_mw.values()), allocation.unallocated_mw) == (expected, left_mw)


MW = st.integers(0, 900)
OWNERS = st.lists(
    st.tuples(st.integers(1, 4000), st.lists(st.tuples(MW, MW, st.none() | MW), max_size=4)), min_size=1, max_size=4
)


@given(OWNERS, MW)
def test_allocations_never_exceed_requests_or_the_total_and_ignore_order(owners, total_mw):
    named = [
        (share, [ask(f"c{n}.{m}", mw, firm, certified_mw=limit) for m, (mw, firm, limit) in enumerate(asks)])
        for n, (share, asks) in enumerate(owners)
    ]
    allocation = allocate(DtcCase.model_validate(case(*named, total_mw=total_mw)))
    for request in (request for _, asks in named for request in asks):
        most_mw = min(mw for mw in (request["mw"], request["certified_mw"]) if mw is not None)
        assert 0 <= allocation.allocations_mw[request["customer"]] <= most_mw
    assert sum(allocation.allocations_mw.values()) == total_mw - allocation.unallocated_mw <= total_mw
    backwards = case(*((share, asks[::-1]) for share, asks in named[::-1]), total_mw=total_mw)
    assert allocate(DtcCase.model_validate(backwards)).allocations_mw == allocation.allocations_mw


@given(st.lists(st.integers(1, 600), min_size=1, max_size=6), st.data())
def test_a_customers_award_is_split_whole_and_within_each_tags_request(asked, data):
    award_mw = data.draw(st.integers(0, sum(asked)))
    split = split_among_tags(award_mw, {str(n): mw for n, mw in enumerate(asked)})
    assert sum(split.values()) == award_mw
    assert all(split[str(n)] <= mw for n, mw in enumerate(asked))


def test_the_command_runs_its_example():
    result = tieline("allocate-dtc", EXAMPLE, "--json").json()
    assert result["allocations_mw"] == {"RIVERP": 360, "TRADER": 180, "GORGE": 60}
    assert "0 MW of 600 MW is unallocated." in tieline("allocate-dtc", EXAMPLE).out


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (case((1, [ask("a", -1, 1)])), "providers[0].requests[0].mw"),
        (case((0, [])), "providers[0].ownership_mw"),
        (case((1, [ask("a", 1, 1), ask("a", 2, 1)])), "a is listed 2 times"),
        (case((1, [ask("a", 1, 1, certifed_mw=1)])), "certifed_mw"),
    ],
)
def test_bad_input_exits_2_and_names_its_place(tmp_path, bad, cause):
    (tmp_path / "case.json").write_text(json.dumps(bad))
    outcome = tieline("allocate-dtc", tmp_path / "case.json")
    assert outcome.code == 2
    assert "case.json" in outcome.err
    assert cause in outcome.err
