from datetime import timedelta

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.desk import at
from tests.tags.scene import TagsDesk, blocks, by_author, normal
from tieline.messages.tags import (
    AdjustTag,
    ApproveTag,
    CorrectTag,
    CurtailTag,
    CurtailTagManually,
    ExtendTag,
    ReloadTag,
    ReloadTagManually,
    SubmitTag,
)

TAG = normal("1", ("14:00", "18:00", 80))
DESK = {"tag_id": TAG.tag_id, "operator": "desk-1", "reason": "line out"}


def curtail(mw, start, stop=None, holder="relief"):
    return CurtailTag(tag_id=TAG.tag_id, holder=holder, limit_mw=mw, start=at(start), stop=stop and at(stop), reason="")


def reload(start, holder="relief"):
    return ReloadTag(tag_id=TAG.tag_id, holder=holder, start=at(start), reason="")


def change(kind, version, *rows):
    return by_author(kind, TAG, version=version, energy=blocks(*rows), transmission=blocks(*rows))


def flowing(start="15:00"):
    desk = TagsDesk(restarting=True)
    desk.submit(TAG)
    desk.tick(at(start))
    return desk


def test_a_new_limit_replaces_its_holders_from_its_start_and_never_in_the_past():
    desk = flowing()
    desk.send(curtail(30, "14:00"), curtail(0, "16:00"))
    desk.tick(at("15:20"))
    assert desk.flows(TAG, "14:59", "15:00", "16:00") == [80, 30, 0]
    desk.send(curtail(50, "15:10", "17:00"))
    assert desk.flows(TAG, "15:19", "15:20", "16:00", "17:00") == [30, 50, 50, 80]


def test_the_lowest_limit_rules_and_only_its_holder_lifts_it():
    desk = flowing()
    desk.send(curtail(30, "15:00"), curtail(10, "15:00", holder="hold:1"), reload("16:00"), reload("17:00", "hold:1"))
    assert desk.flows(TAG, "15:00", "16:00", "17:00") == [10, 10, 80]


def test_an_extension_does_not_escape_an_open_limit():
    desk = flowing()
    desk.send(curtail(30, "15:00"))
    assert desk.record(TAG).changes()[-1] == at("18:00")
    desk.send(change(ExtendTag, 1, ("18:00", "23:00", 90)))
    assert desk.flows(TAG, "22:00") == [30]


def test_a_late_reload_counts_only_until_the_newer_curtailment_starts():
    desk = flowing()
    desk.send(curtail(30, "15:00"), time=at("14:50"))
    desk.send(curtail(10, "16:00"), time=at("15:00"))
    desk.send(reload("15:30"), time=at("14:55"))
    assert desk.flows(TAG, "15:00", "15:30", "16:00") == [30, 80, 10]


def test_a_late_curtailment_does_not_undo_a_newer_reload():
    desk = flowing()
    desk.send(reload("15:00"), time=at("15:00"))
    assert desk.send(curtail(30, "15:00"), time=at("14:55")) == []


def test_a_repeat_and_an_order_for_a_tag_that_is_over_say_nothing():
    desk = flowing()
    desk.send(curtail(30, "15:00"))
    assert desk.send(curtail(30, "15:00")) == []
    desk.tick(at("19:00"))
    assert desk.send(reload("19:00"), curtail(1, "19:00")) == desk.dead_letters == []


def test_the_desk_lifts_its_own_limit_and_is_told_that_it_cannot_lift_another():
    desk = flowing()
    desk.send(CurtailTagManually(**DESK, limit_mw=20), curtail(50, "15:00"))
    desk.tick(at("15:30"))
    desk.send(ReloadTagManually(**DESK))
    assert desk.flows(TAG, "15:00", "15:30") == [20, 50]
    assert desk.changes(TAG)[-1].reasons == ("line out (desk-1)",)
    assert desk.reasons(ReloadTagManually(**DESK)) == ["desk holds no limit on the tag; it is held by relief"]


def test_a_reload_dated_in_the_future_cannot_outrank_a_later_curtailment():
    desk = flowing()
    desk.send(ReloadTagManually(**DESK), time=at("23:00"))
    desk.send(CurtailTagManually(**DESK, limit_mw=20))
    assert desk.flows(TAG, "15:00") == [20]


def test_a_manual_order_that_can_do_nothing_is_refused_with_its_cause():
    desk, order = flowing(), CurtailTagManually(**DESK, limit_mw=20)
    desk.send(
        order, order.but(tag_id="NONE"), order.but(stop=at("14:30")), order.but(start=at("17:00"), stop=at("16:00"))
    )
    desk.send(ReloadTagManually(**DESK), time=at("14:00"))
    causes = ("no tag NONE", "stop has passed", "after its start", "newer order")
    assert all(cause in letter.reason for cause, letter in zip(causes, desk.dead_letters, strict=True))


OLDER = [
    (SubmitTag(tag=TAG), "12:00"),
    (SubmitTag(tag=TAG.but(transmission=blocks(("14:00", "18:00", 1)))), "12:00"),
    (SubmitTag(tag=normal("1", ("13:00", "21:00", 300)).but(version=4)), "12:00"),
    (CorrectTag(tag=normal("1", ("14:00", "18:00", 99), priority="2-NH").but(version=1)), "12:00"),
    (change(AdjustTag, 2, ("14:00", "19:00", 200)), "12:00"),
    (change(ExtendTag, 3, ("21:00", "23:00", 200)), "12:00"),
    (by_author(ApproveTag, TAG), "12:00"),
    (reload("12:00"), "11:58"),
    (reload("16:00"), "11:59"),
    (curtail(70, "15:00", "16:00"), "11:57"),
    (reload("12:00", "hold:1"), "12:00"),
    (ReloadTagManually(**DESK), "12:00"),
]
CURTAILMENT = (curtail(25, "14:30"), "12:00")


@settings(max_examples=60)
@given(st.permutations([*OLDER, *OLDER[:1], CURTAILMENT]), st.lists(st.integers(0, 20), min_size=14, max_size=14))
def test_no_order_of_tag_messages_lifts_a_curtailment(messages, pauses):
    desk, mark = TagsDesk(), None
    for (message, issued), minutes in zip(messages, pauses, strict=True):
        desk.tick(desk.now + timedelta(minutes=minutes))
        if message is CURTAILMENT[0]:
            mark, binds_from = len(desk.changes(TAG)), max(at("14:30"), desk.now)
        desk.send(message, time=at(issued))
    records = [change.record for change in desk.changes(TAG)]
    assert records[-1].flow_mw(at("17:00")) == 25
    for record in records[mark:]:
        assert all(record.flow_mw(edge) <= 25 for edge in (binds_from, *record.changes()) if edge >= binds_from)


CLOCKS = [f"{hour}:{minute}" for hour in range(14, 18) for minute in ("00", "30")]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(CLOCKS), st.none() | st.integers(0, 79)), max_size=6), st.randoms())
def test_a_holders_orders_come_to_the_same_limit_in_any_order(orders, random):
    desk = TagsDesk()
    desk.submit(TAG)
    numbered = list(enumerate(orders))
    random.shuffle(numbered)
    for number, (start, mw) in numbered:
        desk.send(reload(start) if mw is None else curtail(mw, start), time=at("11:00") + timedelta(seconds=number))
    ruling = (next((mw for start, mw in reversed(orders) if start <= clock), None) for clock in CLOCKS)
    assert desk.flows(TAG, *CLOCKS) == [80 if mw is None else mw for mw in ruling]
