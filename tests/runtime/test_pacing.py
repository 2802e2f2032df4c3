import math

import pytest

from tests.support.desk import at
from tieline.routing.route import Inbox
from tieline.runtime.pacing import Pacing


def test_a_quiet_inbox_is_read_again_at_once():
    pacing = Pacing(Inbox.TELEMETRY, 500)
    assert [pacing.pause_after(30, at(f"14:0{minute}"), 0) for minute in (0, 0, 0, 1, 1, 1)] == [0] * 6


@pytest.mark.parametrize(("service", "seconds"), [(Inbox.TELEMETRY, 0.006), (Inbox.HISTORY, 0.096)])
def test_a_busy_inbox_fills_for_the_rest_of_its_period_until_a_whole_second_has_been_quiet(service, seconds):
    pacing = Pacing(service, 500)
    assert pacing.pause_after(100, at("14:00"), 0.004) == 0
    assert pacing.pause_after(10, at("14:00"), 0.004) == pytest.approx(seconds)
    assert pacing.pause_after(10, at("14:01"), 0.004) == pytest.approx(seconds)
    assert pacing.pause_after(10, at("14:02"), 0.004) == 0


def test_a_backlog_is_never_paused():
    pacing = Pacing(Inbox.HISTORY, 500)
    assert [pacing.pause_after(500, at("14:00"), 0) for _ in range(3)] == [0] * 3


def test_a_slow_server_gets_larger_commits_and_history_always_takes_its_whole_batch():
    pacing = Pacing(Inbox.TAGS, 500)
    pacing.committed(0.001)
    assert pacing.most_work_seconds == 0.025
    pacing.committed(0.05)
    assert pacing.most_work_seconds == pytest.approx(0.15)
    assert Pacing(Inbox.HISTORY, 500).most_work_seconds == math.inf
