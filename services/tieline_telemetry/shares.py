"""Sharing one figure among several tags."""

from collections.abc import Mapping


def pro_rata(total: int, weights: Mapping[str, int]) -> dict[str, int]:
    """Whole shares that add up to `total`: round down, then add one to the largest remainders, ties by id.

    Where every weight is zero, the shares are equal.
    """
    if not any(weights.values()):
        weights = dict.fromkeys(weights, 1)
    whole = sum(weights.values())
    shares = {name: total * weight // whole for name, weight in weights.items()}
    by_remainder = sorted(weights, key=lambda name: (-(total * weights[name] % whole), name))
    for name in by_remainder[: total - sum(shares.values())]:
        shares[name] += 1
    return shares
