from datetime import timedelta

from hypothesis import given
from hypothesis import strategies as st

from tests.support.desk import at
from tieline.machine.table import Table

START = at("14:00")


def opened(stored):
    def due(number):
        return START + timedelta(minutes=number) if number else None

    return Table("t", int, stored, [], due=due, group=lambda number: str(number % 3))


@given(st.lists(st.tuples(st.sampled_from("abcdef"), st.none() | st.integers(0, 20)), max_size=20))
def test_indexes_agree_with_a_scan_before_and_after_a_restart(changes):
    table, plain, stored = opened({}), {}, {}
    for minute, (key, number) in enumerate(changes):
        if number is None:
            table.delete(key)
            plain.pop(key, None)
        else:
            table.put(key, number)
            plain[key] = number
        stored |= {field.removeprefix("t|"): raw for field, raw in table.take_changes().items()}
        for one in (table, opened({key: raw for key, raw in stored.items() if raw is not None})):
            ripe = sorted((n, key) for key, n in plain.items() if 0 < n <= minute)
            assert one.due(START + timedelta(minutes=minute)) == [(key, n) for n, key in ripe]
            assert one.items() == sorted(plain.items())
            assert one.in_group("1") == [n for _, n in sorted(plain.items()) if n % 3 == 1]
