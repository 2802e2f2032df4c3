"""The tags that carry each resource's output. Tags and resources go by their places on the board."""

from collections.abc import Sequence

import numpy as np

from tieline_dispatch.planner.grid import Ints
from tieline_dispatch.planner.problem import Offer


class Carriers:
    def __init__(self, offers: Sequence[Offer], tag_ids: Sequence[str]) -> None:
        carried = [(place, offer) for place, offer in enumerate(offers) if offer.tag_ids]
        place_of = dict(zip(tag_ids, range(len(tag_ids)), strict=True)) if carried else {}
        self._tags_of = {
            place: [place_of[tag_id] for tag_id in offer.tag_ids if tag_id in place_of] for place, offer in carried
        }
        self._tags = np.array([tag for tags in self._tags_of.values() for tag in tags], dtype=np.int64)
        self._owners = np.array([place for place, tags in self._tags_of.items() for _ in tags], dtype=np.int64)
        bounds = {place: offer.above_minimum_mw for place, offer in carried if offer.above_minimum_mw is not None}
        self._bounded, self._above_minimum_mw = np.array([list(bounds), list(bounds.values())], dtype=np.int64)

    def of(self, place: int) -> list[int]:
        return self._tags_of.get(place, [])

    def within_minimum(self, dec_mw: Ints, lost_mw: Ints) -> Ints:
        """Each resource's DEC, once what its tags have lost is taken from its room above minimum."""
        lost_by_resource = self._totals(lost_mw, len(dec_mw))
        dec_mw, bounded = dec_mw.copy(), self._bounded
        dec_mw[bounded] = np.minimum(dec_mw[bounded], self._above_minimum_mw - lost_by_resource[bounded])
        return dec_mw

    def within_flow(self, dec_mw: Ints, flow_mw: Ints) -> Ints:
        """Each resource's DEC, held to what its tags still carry."""
        dec_mw, carried = dec_mw.copy(), list(self._tags_of)
        dec_mw[carried] = np.minimum(dec_mw[carried], self._totals(flow_mw, len(dec_mw))[carried])
        return dec_mw

    def _totals(self, mw: Ints, resources: int) -> Ints:
        return np.bincount(self._owners, mw[self._tags], resources).astype(np.int64)
