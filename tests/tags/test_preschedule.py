from datetime import date

import pytest

from tests.support.desk import at
from tests.tags.scene import TagsDesk, blocks, by_author, dynamic, kinds, reservation, tie_site, wednesday
from tests.telemetry.rig import restart_on
from tieline.messages.intertie import DtcAllocated, ProfileAboveAllocation
from tieline.messages.system import AlarmRaised
from tieline.messages.tags import AdjustTag, ApproveTag, ReloadTagManually

ALL_DAY = ("00:00", "24:00")


def request(code, transfer, *rows, **more):
    return dynamic(code, transfer, *rows, day=wednesday, **more)


def limits(desk, tag, *clocks):
    return [desk.record(tag).capacity_mw(wednesday(clock)) for clock in clocks]


def profile(tag, version, *rows):
    new = blocks(*rows, day=wednesday)
    return by_author(AdjustTag, tag, version=version, energy=[block.but(mw=0) for block in new], transmission=new)


ALPHA = request("1", "A-SOUTH", (*ALL_DAY, 500))
BETA = request("1", "B-SOUTH", ("06:00", "22:00", 250))


def morning(*tags, site=None):
    desk = TagsDesk(site, start="07:00", restarting=True)
    assert [desk.submit(tag) for tag in tags] == [[]] * len(tags)
    return desk


def test_thursday_and_friday_each_preschedule_two_days_unless_the_site_says_otherwise():
    settings = tie_site(preschedule_exceptions=[{"delivery_day": "2024-04-16", "preschedule_day": "2024-04-12"}]).tags
    assert [settings.preschedule_day(date(2024, 4, day)).day for day in range(9, 18)] == [
        8,
        9,
        10,
        11,
        11,
        12,
        12,
        12,
        16,
    ]


def test_each_hour_is_allocated_by_ten_and_each_tag_is_curtailed_to_its_part():
    gamma = request("1", "C-SOUTH", ("12:00", "13:00", 300), misc={"dtc provider": "OTHER", "DTC REQUESTOR": "GAMMA"})
    desk = morning(ALPHA, BETA, gamma)
    assert desk.tick(at("09:44")) == []
    desk.tick(at("10:00"))
    assert limits(desk, ALPHA, "05:00", "06:00", "12:00", "22:00") == [500, 400, 360, 500]
    assert limits(desk, BETA, "06:00", "12:00") == [200, 180]
    assert limits(desk, gamma, "12:00") == [60]
    assert [hour.unallocated_mw for hour in desk.last(DtcAllocated).hours[5:7]] == [100, 0]


def test_a_customers_tags_share_its_award_pro_rata():
    first, second = request("1", "A-SOUTH", (*ALL_DAY, 300)), request("2", "A-SOUTH", (*ALL_DAY, 200))
    desk = morning(first, second, BETA)
    desk.tick(at("10:00"))
    assert limits(desk, first, "12:00") + limits(desk, second, "12:00") == [240, 160]


def test_a_confirmed_firm_reservation_of_a_year_adds_weight_and_a_shorter_one_does_not():
    desk = morning(request("1", "A-SOUTH", (*ALL_DAY, 600)), request("1", "B-SOUTH", (*ALL_DAY, 600)))
    desk.send(reservation("LONG", ("00:00", "2025-04-09T00:00-07:00", 600), pod="AC"))
    desk.send(reservation("SHORT", ("00:00", "2025-04-01T00:00-07:00", 600), pod="AC", customer="BETA"))
    desk.tick(at("10:00"))
    assert limits(desk, ALPHA, "12:00") + limits(desk, BETA, "12:00") == [450, 150]


def test_one_customer_cannot_request_more_than_the_cap():
    assert kinds(morning(ALPHA).submit(request("2", "A-SOUTH", (*ALL_DAY, 101)))) == ["above the aggregate cap"]


@pytest.mark.parametrize(
    "misc", [{}, {"DTC Provider": "TP"}, {"DTC Requestor": "BETA"}, {"DTC Provider": "TP", "DTC Requestor": "ALPHA"}]
)
def test_a_tag_without_both_tokens_is_warned_and_gets_nothing(misc):
    desk = morning(ALPHA, BETA.but(misc=misc))
    assert "no allocation" in desk.changes(BETA)[0].reasons[0]
    desk.tick(at("10:00"))
    assert limits(desk, ALPHA, "12:00") + limits(desk, BETA, "12:00") == [500, 0]
    assert "MISC token" in desk.last(DtcAllocated).passed_over[0].reason


@pytest.mark.parametrize(("clock", "limit_mw"), [("07:59", 250), ("08:00", 0), ("11:00", 0)])
@pytest.mark.parametrize("way", ["submitted", "corrected"])
def test_a_request_must_be_whole_before_eight(way, clock, limit_mw):
    desk = morning(*[BETA.but(misc={})] * (way == "corrected"))
    desk.tick(at(clock))
    assert desk.submit(BETA.but(version=1)) == []
    desk.tick(at("12:00"))
    assert limits(desk, BETA, "12:00") == [limit_mw]


@pytest.mark.parametrize(("clock", "limit_mw"), [("08:00", 250), ("08:01", 0)])
def test_a_request_must_be_confirmed_by_eight(clock, limit_mw):
    desk = morning()
    desk.submit(BETA, approvers=["XBA"])
    desk.tick(at(clock))
    desk.send(ApproveTag(tag_id=BETA.tag_id, customer="XBA"))
    desk.tick(at("10:00"))
    assert limits(desk, BETA, "12:00") == [limit_mw]


def test_a_profile_can_rise_until_eight_and_fall_until_twenty_minutes_before_the_hour():
    desk = morning(BETA)
    assert desk.reasons(profile(BETA, 1, (*ALL_DAY, 300))) == []
    desk.tick(at("08:00"))
    assert kinds(desk.reasons(profile(BETA, 2, (*ALL_DAY, 301)))) == ["too late to increase"]
    desk.tick(wednesday("11:40"))
    assert desk.reasons(profile(BETA, 2, ("00:00", "12:00", 300), ("12:00", "24:00", 200))) == []
    desk.tick(wednesday("11:41"))
    too_soon = profile(BETA, 3, ("00:00", "12:00", 300), ("12:00", "12:45", 200), ("12:45", "24:00", 100))
    assert kinds(desk.reasons(too_soon)) == ["too late to decrease"]


def test_a_profile_still_above_its_allocation_at_three_is_reported_and_stays_curtailed():
    desk = morning(ALPHA, BETA)
    desk.tick(at("14:59"))
    desk.send(profile(BETA, 1, ("06:00", "22:00", 200)))
    desk.tick(at("15:00"))
    (report,) = desk.said(ProfileAboveAllocation)
    assert (report.tag_id, report.hours[0], len(report.hours)) == (ALPHA.tag_id, wednesday("06:00"), 16)
    desk.send(ReloadTagManually(tag_id=ALPHA.tag_id, operator="desk-1", reason="asked"))
    assert limits(desk, ALPHA, "12:00") == [400]


def test_a_day_that_closed_before_the_first_tick_keeps_the_scheduling_systems_allocation():
    desk = TagsDesk(start="08:30")
    tag = dynamic("1", "A-SOUTH", ("14:00", "2024-04-12T00:00-07:00", 500))
    desk.submit(tag)
    desk.tick(wednesday("10:00"))
    assert [message.day.day for message in desk.said(DtcAllocated)] == [11]
    assert limits(desk, tag, "12:00") == [500]


def test_friday_allocates_sundays_25_hours_and_monday():
    desk = TagsDesk(start="2024-11-01T07:00-07:00")
    desk.submit(dynamic("1", "A-SOUTH", ("2024-11-03T00:00-07:00", "2024-11-06T00:00-08:00", 500)))
    desk.tick(at("2024-11-01T10:00-07:00"))
    assert [(message.day.day, len(message.hours)) for message in desk.said(DtcAllocated)] == [(3, 25), (4, 24)]


def test_an_allocation_made_late_after_an_outage_does_not_rewrite_the_past():
    desk = morning(ALPHA, BETA)
    desk.tick(wednesday("12:30"))
    assert limits(desk, ALPHA, "12:29", "12:30") == [500, 400]


@pytest.mark.parametrize(
    ("clock", "edit"),
    [("09:50", {"allocate_at": "10:00"}), ("15:30", {"allocate_at": "16:00", "lower_profiles_by": "17:00"})],
)
def test_a_later_timeline_does_not_reopen_a_day_that_was_allocated(clock, edit):
    desk = morning(ALPHA)
    desk.tick(at(clock))
    restart_on(desk, tie_site(**edit), ["tags"])
    desk.submit(BETA)
    desk.tick(at("18:00"))
    assert (limits(desk, ALPHA, "12:00"), limits(desk, BETA, "12:00")) == ([500], [0])
    assert len(desk.said(DtcAllocated)) == 1


@pytest.mark.parametrize(
    ("transfer", "clock", "cap_mw", "alarms"),
    [
        ("A-SOUTH", "11:00", 200, 1),
        ("A-SOUTH", "11:00", 250, 0),
        ("A-SOUTH", "09:00", 200, 0),
        ("A-FAR", "09:00", 200, 1),
    ],
)
def test_a_cap_lowered_under_what_tags_may_carry_raises_one_alarm(transfer, clock, cap_mw, alarms):
    desk = morning(request("1", transfer, (*ALL_DAY, 250)))
    desk.tick(at(clock))
    restart_on(desk, tie_site(interties=[tie.but(dynamic_cap_mw=cap_mw) for tie in desk.site.tags.interties]), ["tags"])
    desk.tick(at("11:01"))
    desk.tick(at("11:02"))
    assert [alarm.kind for alarm in desk.said(AlarmRaised)] == ["intertie_above_cap"] * alarms
