import pytest
from pydantic import ValidationError

from tests.support.desk import small_site
from tests.telemetry.rig import transfer
from tieline.site.telemetry import TelemetrySettings


def test_every_fault_in_the_transfers_is_named():
    rows = [transfer(), transfer(customer="NOBODY", por="MOON", other_pairs=["MID>MARS", "MOON>CITY"])]
    assert list(TelemetrySettings(transfers=rows).faults(small_site())) == [
        "transfers: WIND is listed 2 times",
        "transfers: WIND: customer: the site has no NOBODY",
        "transfers: WIND: por: the site has no MOON",
        "transfers: WIND: the pair MOON>CITY is listed 2 times",
        "transfers: WIND: other_pairs: the site has no MARS",
        "transfers: WIND: other_pairs: the site has no MOON",
    ]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"transfers": [transfer(other_pairs=["MID-CITY"])]}, "write a pair as POR>POD"),
        ({"update_seconds": 60}, "failure_seconds must be more than"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        TelemetrySettings(**settings)
