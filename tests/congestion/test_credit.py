from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from tieline_congestion.credit import Buckets, adjust
from tieline_congestion.sharing import FIRM_LEVEL, share

MW = st.integers(0, 500).map(Decimal)
BUCKETS = st.builds(Buckets, MW, MW, MW, MW)
BY_LEVEL = st.dictionaries(st.integers(1, FIRM_LEVEL), MW)


def test_firm_redispatch_is_credited_to_the_non_firm_bucket():
    assert adjust(Buckets(100, 10, 40, 0), Buckets(80, 15, 40, 0)) == (25, 15, 100)


def test_credit_takes_non_firm_down_to_zero_and_the_rest_stays_with_firm():
    assert adjust(Buckets(100, 0, 10, 0), Buckets(70, 0, 10, 0)) == (30, 0, 80)


def test_more_non_firm_counterflow_may_take_non_firm_below_zero_and_then_no_credit_applies():
    assert adjust(Buckets(100, 0, 10, 0), Buckets(70, 0, 10, 25)) == (30, -15, 70)


@given(BUCKETS, BUCKETS)
def test_the_credit_never_changes_the_sum_of_the_buckets(frozen, present):
    rises = max(present.firm_reverse_mw - frozen.firm_reverse_mw, 0)
    rises += max(present.non_firm_reverse_mw - frozen.non_firm_reverse_mw, 0)
    assert adjust(frozen, present).counted_mw(True) == present.firm_forward_mw + present.non_firm_forward_mw - rises


@given(MW, BY_LEVEL, st.dictionaries(st.sampled_from("ABC"), BY_LEVEL), st.booleans())
def test_no_authority_owes_more_than_it_has_or_firm_flow_while_non_firm_would_do(relief_mw, tags, authorities, firm):
    shares = share(relief_mw, tags, authorities, firm)
    non_firm = sum(mw for flows in (tags, *authorities.values()) for level, mw in flows.items() if level < FIRM_LEVEL)
    assert sum(part.mw - 1 for part in shares.values()) <= relief_mw
    for name, part in shares.items():
        assert part.mw <= sum(mw for level, mw in authorities[name].items() if level < FIRM_LEVEL or part.with_firm)
        assert not part.with_firm or (firm and relief_mw > non_firm)
