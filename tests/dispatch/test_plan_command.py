import json
from pathlib import Path

import pytest

from tests.support.cli import tieline

EXAMPLE = Path(__file__).parents[2] / "examples" / "plan.json"
G = {"id": "G", "flow_mw": 1010, "limit_mw": 1000, "shift_factors": {"NORTH": 0.4, "MID": 0.15, "SOUTH": -0.1}}
PRICES = [{"start": f"2024-04-09T{hour}:00:00-07:00", "price": price} for hour, price in ((14, 30), (18, 45), (23, 20))]


@pytest.fixture
def plan(tmp_path):
    def run(*options, **fields):
        (tmp_path / "case.json").write_text(json.dumps({"flowgates": [G]} | fields))
        return tieline("plan", tmp_path / "case.json", "--json", *options)

    return run


def resource(name, kind, point, **terms):
    return {"id": name, "kind": kind, "point": point} | terms


UP = resource("up", "thermal", "SOUTH", inc_mw=99, inc_price=99)
DOWN = resource("down", "thermal", "NORTH", dec_mw=99, dec_price=0)
MID = resource("mid", "thermal", "MID", inc_mw=99, inc_price=99)


def test_the_example_explains_itself_to_people_and_to_programs():
    shown, answer = tieline("plan", EXAMPLE).out, tieline("plan", EXAMPLE, "--json").json()
    assert "The stack would put SOUTH_OF_SOUND over the limit" in shown
    assert "which is not more than one year" in shown
    assert answer["curtailments_mw"] == {"hourly-sale": 30, "wind-dynamic": 40, "firm-export": 9}
    assert (answer["redispatch_total_mw"], answer["cost_per_hour"], answer["network_spared_mw"]) == (75, "2525.00", 84)
    assert tieline("plan", EXAMPLE, "--json", "--method", "stack").json()["unrelieved_mw"].keys() == {"SOUTH_OF_SOUND"}


def test_json_carries_the_whole_stack_cheapest_relief_first(plan):
    resources = [
        resource("DNR1", "hydro", "SOUTH", inc_mw=30, inc_price=36),
        resource("DNR2", "thermal", "SOUTH", inc_mw=10, inc_price=174.83),
        resource("DNR3", "thermal", "NORTH", dec_mw=20, dec_price=18.33),
        resource("DNR4", "variable", "NORTH", dec_mw=10, dec_price=-20),
        resource("DNR5", "hydro", "MID", dec_mw=10, dec_price=24),
    ]
    stack = plan(resources=resources).json()["stacks"]["G"]
    assert [(pair["inc"], pair["dec"], pair["mw"], pair["relief_mw"], pair["cost_per_mwh"]) for pair in stack] == [
        ("DNR1", "DNR3", 20, 10, "35.34"),
        ("DNR1", "DNR5", 10, 2.5, "48.00"),
        ("DNR1", "DNR4", 10, 5, "112.00"),
        ("DNR2", "DNR3", 10, 5, "313.00"),
        ("DNR2", "DNR4", 10, 5, "389.66"),
        ("DNR2", "DNR5", 10, 2.5, "603.32"),
    ]
    assert plan("--top", 2, resources=resources).json()["stacks"]["G"] == stack[:2]


@pytest.mark.parametrize(
    ("kind", "terms", "price"),
    [
        ("hydro", {"inc_mw": 99}, 45),
        ("hydro", {"inc_mw": 99, "inc_price": 40}, 45),
        ("hydro", {"inc_mw": 99, "inc_adder": 2}, 47),
        ("hydro", {"dec_mw": 99}, 20),
        ("hydro", {"dec_mw": 99, "dec_price": 15}, 15),
        ("hydro", {"dec_mw": 99, "spill": True}, 0),
        ("thermal", {"inc_mw": 99, "inc_price": 25}, 30),
        ("thermal", {"inc_mw": 99, "inc_price": 50}, 50),
        ("thermal", {"dec_mw": 99, "dec_price": 35}, 30),
        ("thermal", {"dec_mw": 99, "dec_adder": -4}, 26),
        ("variable", {"dec_mw": 99, "dec_price": 35}, 35),
        ("variable", {"dec_mw": 99}, 30),
        ("market", {"dec_mw": 99, "dec_adder": 3}, 33),
    ],
)
def test_forecast_prices_follow_the_kind_of_resource(plan, kind, terms, price):
    point, partner = ("SOUTH", DOWN) if "inc_mw" in terms else ("NORTH", UP)
    moves = plan(resources=[resource("it", kind, point, **terms), partner], prices=PRICES).json()["moves"]
    assert {move["resource_id"]: float(move["price"]) for move in moves}["it"] == price


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"designated_from": "2023-06-01", "designated_until": "2024-06-01"}, "not more than one year"),
        ({"designated_from": "2024-02-29", "designated_until": "2025-03-01"}, "not more than one year"),
        ({"designated_from": "2020-01-01", "designated_until": "2024-04-09"}, "Designated only from"),
        ({"controllable": False}, "cannot be moved within 10 minutes"),
        ({"exemption": "fish passage"}, "Exempt: fish passage"),
        ({"kind": "variable", "dec_mw": 99, "dec_price": 0}, "DEC only"),
        ({"kind": "market", "dec_mw": 99, "dec_price": 0}, "DEC only"),
        ({"inc_price": None}, "No INC price"),
        ({"inc_mw": 5}, "No pair with it relieves any flowgate by 3 MW"),
    ],
)
def test_a_resource_that_is_left_out_has_its_reason(plan, changes, reason):
    answer = plan(resources=[UP | changes, DOWN, MID], at="2024-04-09T14:00:00-07:00", least_relief_mw=3).json()
    assert "up" not in answer["redispatch_mw"]
    assert reason in {one["subject"]: one["reason"] for one in answer["passed_over"]}["up"]


@pytest.mark.parametrize(
    ("up", "down", "mw"),
    [
        ({"inc_mw": 6, "designated_from": "2023-06-01", "designated_until": "2024-06-02"}, {}, 6),
        ({"max_mw": 100, "generation_mw": 88}, {}, 12),
        ({}, {"min_mw": 40, "generation_mw": 47}, 7),
        ({}, {"min_mw": 40, "max_mw": 49}, 9),
    ],
)
def test_capability_is_the_ten_minute_figure_within_the_hours_bounds(plan, up, down, mw):
    assert plan(resources=[UP | up, DOWN | down], least_relief_mw=3).json()["redispatch_mw"] == {"up": mw, "down": -mw}


def test_a_point_that_no_flowgate_lists_gets_a_warning(plan):
    tags = [{"id": "t", "source": "NORHT", "sink": "SOUTH", "mw": 5, "priority": "1-NS"}]
    assert plan(tags=tags).json()["warnings"] == ["No flowgate lists NORHT, so its shift factor is 0."]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"resources": [UP, UP]}, "resources: up is listed 2 times"),
        ({"resources": [UP | {"inc_adder": 1}]}, "resources[0]: give inc_price or inc_adder"),
        ({"resources": [UP | {"tag_ids": ["x"]}]}, "there is no tag x"),
        ({"tags": [{"id": "t", "source": "A", "sink": "B", "mw": -1, "priority": "8"}]}, "tags[0].priority"),
        ({"flowgates": []}, "flowgates"),
    ],
)
def test_bad_input_names_the_file_and_the_field(plan, fields, fault):
    outcome = plan(**fields)
    assert outcome.code == 2
    assert "case.json" in outcome.err
    assert fault in outcome.err


def test_figures_that_no_grid_could_have_are_refused_without_a_traceback(plan):
    gates = [G | {"shift_factors": {"NORTH": 10, "SOUTH": -10}}]
    outcome = plan(flowgates=gates, resources=[UP | {"inc_mw": 10**6}, DOWN | {"dec_mw": 10**6}])
    assert (outcome.code, "out of range" in outcome.err) == (2, True)


def test_stacks_too_large_to_print_are_refused_with_the_way_out(plan):
    resources = [one | {"id": f"{one['id']}{n}"} for n in range(710) for one in (UP, DOWN)]
    assert "--top" in plan(resources=resources).err
    assert len(plan("--top", 3, resources=resources).json()["stacks"]["G"]) == 3


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"flowgates": [G | {"limit_mw": -5}]}, "flowgates[0].limit_mw"),
        ({"flowgates": [G | {"reverse_limit_mw": -5}]}, "flowgates[0].reverse_limit_mw"),
        ({"flowgates": [G | {"untagged_network_mw": -5}]}, "flowgates[0].untagged_network_mw"),
        ({"margin_mw": -5}, "margin_mw"),
        ({"least_relief_mw": -5}, "least_relief_mw"),
        ({"threshold": 5}, "threshold"),
        ({"threshold": 1e-15}, "threshold"),
        ({"resources": [UP | {"designated_from": "2026-01-01", "designated_until": "2020-01-01"}]}, "must be after"),
    ],
)
def test_a_figure_on_the_wrong_side_of_its_bound_is_refused(plan, fields, fault):
    outcome = plan(**fields)
    assert outcome.code == 2
    assert fault in outcome.err


TAG = {"id": "nt", "source": "NORTH", "sink": "SOUTH", "mw": 5, "priority": "7-FN"}


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"flowgates": [G | {"flow_mw": -1500}]}, "no reverse_limit_mw"),
        ({"prices": PRICES, "at": "2025-04-09T14:00:00-07:00"}, "No price is listed"),
        ({"tags": [TAG], "resources": [MID | {"tag_ids": ["nt"]}]}, "starts at NORTH, not MID"),
    ],
)
def test_a_likely_slip_gets_a_warning(plan, fields, warning):
    [warned] = plan(**fields).json()["warnings"]
    assert warning in warned


def test_a_purchase_gives_no_more_dec_than_its_tags_carry(plan):
    purchase = DOWN | {"kind": "market", "generation_mw": 50, "tag_ids": ["nt"]}
    assert plan(tags=[TAG], resources=[UP, purchase]).json()["redispatch_mw"] == {"up": 5, "down": -5}


def test_a_resource_at_its_maximum_is_named_as_passed_over(plan):
    answer = plan(resources=[UP | {"generation_mw": 50, "max_mw": 50}, DOWN]).json()
    assert answer["passed_over"] == [{"subject": "up", "reason": "It has no capability this hour."}]


def test_a_small_overload_is_not_shown_as_zero(plan):
    assert plan(flowgates=[G | {"flow_mw": 1000.04}]).json()["summary"].endswith(" 0.04 MW is left unrelieved.")


def test_a_flow_under_its_limit_but_short_of_the_margin_is_not_called_over_the_limit(plan):
    answer = plan(margin_mw=50, resources=[UP, DOWN]).json()
    assert (answer["flows_mw"], answer["method_reason"]) == ({"G": 960.5}, "The stack would leave G inside the margin.")


def test_the_bare_stack_says_which_flowgate_it_overloads(plan):
    second = G | {"id": "H", "flow_mw": 999, "shift_factors": {"SOUTH": 0.5}}
    summary = plan(method="stack", flowgates=[G, second], resources=[UP, DOWN]).json()["summary"]
    assert summary.startswith("To relieve 10 MW on G, redispatch 20 MW")
    assert summary.endswith("This puts H over the limit. 9 MW is left unrelieved.")
