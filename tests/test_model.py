from decimal import Decimal

import pytest
from pydantic import ValidationError

from tests.support.desk import small_site
from tieline.errors import faults_of
from tieline.messages.prices import IndexPublished
from tieline.routing.table import ROUTES
from tieline.site.model import Site
from tieline.site.network import Flowgate


@pytest.mark.parametrize(
    "changes",
    [
        {"flowgates": [{"id": "G", "limit_mw": -1}]},
        {"flowgates": [{"id": "G", "limit_mw": "1e400"}]},
        {"relief": {"threshold": 5}},
        {"relief": {"margin_mw": -1}},
        {"dispatch": {"deadband_mw": -1}},
        {"congestion": {"deadband_mw": -1}},
    ],
)
def test_a_figure_outside_its_range_is_refused(changes):
    with pytest.raises(ValidationError):
        small_site(**changes)


def models_within(schema):
    if isinstance(schema, dict):
        if schema.get("type") == "model":
            yield schema["cls"]
        schema = list(schema.values())
    for part in schema if isinstance(schema, list | tuple) else ():
        yield from models_within(part)


def test_no_field_has_a_bound_that_another_would_replace():
    roots = [Site, *(route.message for route in ROUTES)]
    for root in roots:
        root.model_rebuild(force=True)
    models = {model for root in roots for model in models_within(root.__pydantic_core_schema__)}
    assert Flowgate in models
    for model in models:
        for name, field in model.model_fields.items():
            for bound in ("ge", "le", "gt", "lt"):
                values = {getattr(mark, bound) for mark in field.metadata if getattr(mark, bound, None) is not None}
                assert len(values) <= 1, f"{model.__name__}.{name}"


def test_equal_figures_have_one_spelling_before_and_after_storing():
    flowgate = Flowgate(id="G", limit_mw=Decimal("1.0E+2"), reverse_limit_mw=0.1 + 0.2)
    for one in (flowgate, Flowgate.model_validate_json(flowgate.model_dump_json())):
        assert (str(one.limit_mw), str(one.reverse_limit_mw)) == ("100", "0.3")


def test_a_list_whose_only_item_is_invalid_is_not_also_called_empty():
    with pytest.raises(ValidationError) as refusal:
        IndexPublished(prices=[{"start": "2024-01-01T00:00Z", "price": "dear"}])
    assert faults_of(refusal.value) == ["prices[0].price: Input should be a valid decimal (got 'dear')"]
