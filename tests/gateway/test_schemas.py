import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from tests.history.specimens import specimen
from tests.support.cli import tieline
from tests.support.desk import at
from tieline import wire
from tieline.messages.base import Envelope
from tieline_gateway.schemas import OUTSIDE_ROUTES, json_schema

COMMITTED = Path(__file__).parents[2] / "docs" / "schemas" / "asyncapi.json"


def test_each_message_fits_its_schema_and_a_misspelt_one_does_not():
    for route in OUTSIDE_ROUTES:
        validator = Draft202012Validator(json_schema(route))
        message = json.loads(wire.encode(Envelope("1", at("14:00"), specimen(route.message))))
        validator.validate(message)
        assert not validator.is_valid(message | {"body": message["body"] | {"misspelt": 1}})


@pytest.mark.parametrize("name", ["asyncapi", "openapi"])
def test_a_document_has_every_input_and_no_dangling_reference(name):
    document = tieline("schemas", name).json()
    text = json.dumps(document)
    assert [route for route in OUTSIDE_ROUTES if route.is_input and route.message.TYPE not in text] == []
    for reference in set(re.findall(r'"\$ref": "#/([^"]+)"', text)):
        part = document
        for step in reference.split("/"):
            assert step in part, reference
            part = part[step]


def test_the_committed_document_is_current(tmp_path):
    assert tieline("schemas", "asyncapi", "--out", tmp_path).code == 0
    is_current = (tmp_path / COMMITTED.name).read_text() == COMMITTED.read_text()
    assert is_current, "run `tieline schemas asyncapi --out docs/schemas`"
