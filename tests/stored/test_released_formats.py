"""What an earlier release stored opens whole, and the work in it carries on."""

import json
import sqlite3
import zipfile
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.cli import tieline
from tests.support.desk import Desk, at
from tieline.messages.congestion import EndCongestionEvent
from tieline.messages.settlement import RecordPosted
from tieline.messages.tags import TagChanged
from tieline.runtime.keys import Keys
from tieline.site.folder import load_site
from tieline_cli.services import RULE_SERVICES

EVENT = "NORTH_OF_LAKE-20250114-1"


@pytest.fixture(params=["format-1"])
def sample(request, tmp_path):
    zipfile.ZipFile(Path(__file__).with_name(f"{request.param}.zip")).extractall(tmp_path)
    return tmp_path


def test_stored_state_carries_its_redispatch_on_to_release_and_payment(sample):
    site, hashes = load_site(sample / "site"), json.loads((sample / "redis.json").read_text())
    desk = Desk(site, *RULE_SERVICES, start=at("2025-01-14T15:10:00-08:00"))
    for inbox, engine in desk.driver.engines.items():
        stored = hashes[Keys(site.id).state(engine.worker)]
        desk.driver.stored[inbox] = {field: row.encode() for field, row in stored.items()}
    desk.driver.restart()
    for inbox, engine in desk.driver.engines.items():
        assert sum(map(len, engine.context.tables.values())) == len(desk.driver.stored[inbox])

    desk.send(EndCongestionEvent(event_id=EVENT, operator="desk-1", reason="The line is back."))
    desk.run_until(at("2025-01-14T16:30:00-08:00"))
    ended = {one.record.tag.tag_id: one.record for one in desk.said(TagChanged) if one.record.tag.redispatch}
    assert {record.ends_at for record in ended.values()} == {at("2025-01-14T15:15:00-08:00")}
    inc_mw = sum(record.tag.energy[0].mw for record in ended.values() if record.tag.redispatch.direction == "INC")
    standing = {record.charge_id: record for record in desk.said(RecordPosted)}
    assert sum(one.quantity for one in standing.values() if one.redispatch.direction == "INC") == inc_mw * Decimal(
        "0.5"
    )
    assert desk.dead_letters == []


def test_stored_history_still_explains_a_plan(sample):
    with closing(sqlite3.connect(sample / "history.sqlite")) as history:
        history.executescript((sample / "history.sql").read_text())
    trail = tieline("explain", "PLAN-000002", "--site", sample / "site", "--data", sample)
    assert EVENT in trail.out, trail.err
