from datetime import timedelta

import pytest

from tests.support.desk import at
from tests.support.tags import implemented
from tests.telemetry.rig import (
    DESK,
    SECOND,
    curtailed,
    desk_with,
    dynamic,
    feed,
    restart_on,
    sample,
    signals,
    site_with,
    standing_alarms,
    transfer,
)
from tieline import wire
from tieline.messages.base import Envelope
from tieline.messages.system import AlarmRaised, FellBehind
from tieline.messages.tags import CurtailTag, PostActualEnergy
from tieline.messages.telemetry import (
    HourIntegrated,
    LimitTransfer,
    Link,
    SignalsSent,
    TransferStandingChanged,
    TransferUseReported,
    ViolationFound,
)

INBOX = "in:telemetry-0"


@pytest.fixture
def desk():
    """WIND has flowed at 80 MW of its 100 until 14:05, its last sample at 14:04:56."""
    desk = desk_with()
    desk.send(implemented(dynamic()))
    feed(desk, at("14:05"), 80, 80)
    return desk


def gauge(desk, name):
    return desk.driver.engines[INBOX].context.gauges[name][2]()


def test_a_link_fails_after_twenty_silent_seconds_and_its_signals_hold(desk):
    desk.run_until(at("14:05:15"), SECOND)
    assert standing_alarms(desk) == {}
    desk.tick(at("14:05:16"))
    assert standing_alarms(desk)["transfer_link_failed"].severity == "critical"
    held = signals(desk.run_until(at("14:05:28"), SECOND))
    assert [(s.link, s.limit_mw, s.return_mw, s.status) for s in held] == [(Link.FAILED, 100, 80, "held")] * 3
    assert gauge(desk, "transfer_links") == {"waiting": 0, "up": 0, "failed": 1}
    assert gauge(desk, "signal_staleness_seconds") == 32


def test_a_curtailment_on_a_failed_link_calls_the_entity_and_is_signalled_on_recovery(desk):
    desk.tick(at("14:06"))
    desk.send(curtailed(dynamic(), 30, at("14:06")))
    assert "Call ALPHA" in standing_alarms(desk)["transfer_call_entity"].text
    assert signals(desk.tick(at("14:07")))[-1].limit_mw == 100
    recovered = signals(desk.send(sample(at("14:07"), 80)))[-1]
    assert (recovered.link, recovered.limit_mw, recovered.setpoint_mw) == (Link.UP, 30, 30)
    assert standing_alarms(desk) == {}
    assert [standing.link for standing in desk.said(TransferStandingChanged)] == ["up", "failed", "up"]


def test_each_deeper_limit_on_a_failed_link_revises_the_tag_and_is_a_new_call(desk):
    desk.tick(at("14:06"))
    for mw in (60, 40):
        desk.send(LimitTransfer(transfer_id="WIND", limit_mw=mw, **DESK))
        assert desk.last(CurtailTag).limit_mw == mw
        assert f"limited to {mw} MW" in standing_alarms(desk)["transfer_call_entity"].text
    assert desk.last(SignalsSent).limit_mw == 100


def test_the_setpoint_does_not_leap_after_a_failure(desk):
    desk.tick(at("14:30"))
    assert signals(desk.send(sample(at("14:30"), 0)))[-1].setpoint_mw == 76


def test_three_slow_updates_raise_an_alarm_and_three_punctual_ones_clear_it(desk):
    feed(desk, at("14:05:30"), 80, every=10)
    assert standing_alarms(desk) == {}
    feed(desk, at("14:05:40"), 80, every=10)
    assert list(standing_alarms(desk)) == ["transfer_updates_slow"]
    feed(desk, at("14:05:56"), 80)
    assert standing_alarms(desk) == {}


def test_a_sample_twenty_seconds_old_is_used_and_an_older_one_raises_an_alarm(desk):
    desk.tick(at("14:05:21"))
    assert signals(desk.send(sample(at("14:05"), 10))) == []
    assert "21 seconds old" in standing_alarms(desk)["transfer_samples_late"].text
    assert gauge(desk, "signal_latency_seconds") == 21
    assert signals(desk.send(sample(at("14:05:01"), 10)))[-1].link is Link.UP
    feed(desk, at("14:06"), 80)
    assert standing_alarms(desk) == {}


def test_unusable_samples_change_nothing(desk):
    assert desk.send(sample(at("14:04:56"), 5, 5), sample(at("14:04:50"), 5, 5)) == []
    assert desk.send(*(sample(at("14:05"), 5, 5, quality=quality) for quality in ("bad", "suspect"))) == []
    desk.send(sample(at("14:06:06"), 5, 5), sample(at("14:05"), 5, 5, transfer_id="SOLAR"))
    good = wire.encode(Envelope("odd", desk.now, sample(at("14:05"), 5, 7.5)))
    for figure in (b"NaN", b'"Infinity"', b'"nan"', b"1e300"):
        desk.driver.write((INBOX,), good.replace(b"7.5", figure))
    reasons = [letter.reason for letter in desk.dead_letters]
    assert "66 seconds ahead of the clock" in reasons[0]
    assert reasons[1] == "the site has no transfer SOLAR"
    assert reasons[2].startswith("not JSON")
    assert ["metered_mw" in reason for reason in reasons[3:]] == [True] * 3
    assert gauge(desk, "samples_dropped") == {"repeated": 2, "late": 0, "bad_quality": 2}
    feed(desk, at("15:11"), 80, 80)
    assert (desk.last(HourIntegrated).mwh, desk.last(HourIntegrated).gaps) == (80, ())


def test_a_month_with_no_samples_says_little_and_posts_nothing():
    desk = desk_with(transfer(), transfer("UNTAGGED"))
    desk.send(implemented(dynamic(stop=at("14:00") + timedelta(days=30))))
    desk.run_until(desk.now + timedelta(days=31), timedelta(minutes=15))
    assert [s.limit_mw for s in desk.said(SignalsSent)] == [100, 0]
    assert [alarm.kind for alarm in desk.said(AlarmRaised)] == ["transfer_silent"]
    assert len(desk.log) == 4
    assert not [field for field in desk.driver.stored[INBOX] if field.startswith(("schedules", "claims", "postings"))]


def test_a_jump_of_days_holds_the_last_value_to_the_end_of_the_tag_and_no_further(desk):
    said = desk.tick(at("14:00") + timedelta(days=3))
    assert [posted.mwh for posted in desk.said(PostActualEnergy)] == [80] * 6
    assert [(s.link, s.limit_mw, s.return_mw) for s in signals(said)] == [(Link.WAITING, 0, 0)]
    assert standing_alarms(desk) == {}
    assert desk.tick(desk.now + timedelta(days=1)) == []


def test_catching_up_keeps_the_books_and_sends_nothing_for_the_past(desk):
    desk.driver.engines[INBOX].fall_behind(FellBehind(after_entry="0-1", noticed_at=at("14:40")))
    said = desk.send(LimitTransfer(transfer_id="WIND", limit_mw=30, **DESK)) + feed(desk, at("14:39"), 85, 85)
    assert not [message for message in said if isinstance(message, SignalsSent | CurtailTag | TransferUseReported)]
    said = feed(desk, at("15:11"), 85, 85)
    assert [(cut.limit_mw, cut.start) for cut in desk.said(CurtailTag)] == [(30, at("14:40"))]
    assert signals(said)[0].limit_mw == 30
    assert desk.last(ViolationFound).start == at("14:50")
    assert float(desk.last(HourIntegrated).mwh) == pytest.approx((5 * 80 + 55 * 85) / 60)


def _restart_with(desk, *transfers):
    restart_on(desk, site_with(*transfers), ["telemetry"])


def test_a_ramp_limit_edited_in_the_site_is_signalled_after_a_restart(desk):
    _restart_with(desk, transfer(ramp=15))
    assert signals(desk.tick(desk.now + SECOND))[-1].ramp_limit_mw_per_minute == 15


def test_a_transfer_removed_from_the_site_is_forgotten_and_the_desk_is_told(desk):
    desk.send(LimitTransfer(transfer_id="WIND", limit_mw=30, **DESK))
    desk.tick(at("15:00:30"))
    _restart_with(desk, transfer("SOLAR"))
    desk.run_until(at("23:00"), timedelta(hours=1))
    assert [(kind, alarm.standing) for kind, alarm in standing_alarms(desk).items()] == [("transfer_abandoned", False)]
    assert gauge(desk, "transfer_links") == {"waiting": 0, "up": 0, "failed": 0}
