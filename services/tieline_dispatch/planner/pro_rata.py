"""Share one level's relief among its tags: the same fraction of each, in whole MW."""

import numpy as np

from tieline_dispatch.planner.grid import Ints, exact_dot


def pro_rata(needed: int, factors: Ints, mw: Ints, idle_mw: Ints) -> Ints:
    """Each tag's cut, counted from its full `mw`. Tags come in order of id, and `needed` is above zero.

    The first `idle_mw` of a cut relieves nothing: it is capacity that a dynamic tag is not using, or was cut before.
    """
    if exact_dot(factors, mw - idle_mw) <= needed:
        return mw
    sizes = np.flatnonzero(np.bincount(mw))
    size_of = np.searchsorted(sizes, mw)
    # Leaving out the tags that the fraction does not reach can only lower it, so this settles in a few rounds.
    reached = mw > idle_mw
    while True:
        numerator = needed + exact_dot(factors[reached], idle_mw[reached])
        denominator = exact_dot(factors[reached], mw[reached])
        shares = [divmod(numerator * size, denominator) for size in sizes.tolist()]
        cuts = np.array([whole for whole, _ in shares], dtype=np.int64)[size_of]
        if not (reached & (cuts < idle_mw)).any():
            break
        reached &= cuts >= idle_mw

    short = needed - exact_dot(factors, np.maximum(cuts - idle_mw, 0))
    if short > 0:
        rank_of = {left: rank for rank, left in enumerate(sorted({left for _, left in shares}, reverse=True))}
        ranks = np.array([rank_of[left] for _, left in shares], np.min_scalar_type(len(shares)))
        order = np.argsort(ranks[size_of], kind="stable")  # a narrow type gets a radix sort
        gains = np.where(cuts >= idle_mw, factors, 0)[order]
        cuts[order[: np.searchsorted(np.cumsum(gains), short) + 1]] += 1
    return cuts
