"""What can be checked with no browser."""

import re
from pathlib import Path

import tieline_gateway
from tieline.routing.table import ROUTE_OF_TYPE

CONSOLE = Path(tieline_gateway.__file__).with_name("console")
SCRIPTS = "".join(path.read_text() for path in CONSOLE.rglob("*.js"))


def test_no_script_can_turn_text_into_markup():
    assert "createTextNode" in SCRIPTS
    assert not re.findall(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|srcdoc|\beval\(", SCRIPTS)


def test_every_message_type_that_the_console_names_exists():
    families = "|".join({name.partition(".")[0] for name in ROUTE_OF_TYPE} - {"clock"})
    named = set(re.findall(rf'"((?:{families})\.[a-z_]+)"', SCRIPTS))
    assert "plan.approve" in named
    assert named - set(ROUTE_OF_TYPE) == set()
