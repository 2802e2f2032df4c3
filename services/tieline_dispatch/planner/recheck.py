"""Whether a plan that waited for an operator can still be carried out as it was shown."""

from collections.abc import Sequence

import numpy as np

from tieline_dispatch.planner.board import POINT_TO_POINT, Board
from tieline_dispatch.planner.problem import Cut, Pair


def objection(
    start: Board, cuts: Sequence[Cut], pairs: Sequence[Pair], *, held_back: Sequence[str], overloads: Sequence[str]
) -> str | None:
    """`held_back` and `overloads` are the tags and flowgates that the plan already told the operator about."""
    board = start.fork()
    limit_of = {board.name(limit): limit for limit in reversed(board.limits)}
    limit_of |= {board.name(limit): limit for limit in board.needed}
    firm_on = {pair.flowgate_id for pair in pairs}
    if gone := sorted({*(cut.flowgate_id for cut in cuts), *firm_on} - limit_of.keys()):
        return f"{gone[0]} is no longer monitored"
    tag_places = {tag.id: place for place, tag in enumerate(board.schedules)}
    if cuts:
        tags = np.array([tag_places[cut.tag_id] for cut in cuts])
        board.cut(tags, board.cut_mw[tags] + [cut.mw for cut in cuts], limit_of[cuts[0].flowgate_id])
        firm_on |= {cut.flowgate_id for cut, tag in zip(cuts, tags, strict=True) if board.ranks[tag] >= POINT_TO_POINT}

    # Cuts made after redispatch may take a generator under its minimum, but never share MW with its DEC.
    inc_left, dec_left = start.capability_left()
    dec_left = board.carriers.within_flow(dec_left, board.use_mw - board.given_as_dec_mw)
    places = {offer.id: place for place, offer in enumerate(board.offers)}
    for pair in pairs:
        for resource_id, left in ((pair.inc, inc_left), (pair.dec, dec_left)):
            if resource_id not in places or left[places[resource_id]] < pair.mw:
                return f"{resource_id} can no longer move as far"
            left[places[resource_id]] -= pair.mw
    board.redispatch((places[pair.inc], places[pair.dec], pair.mw, limit_of[pair.flowgate_id]) for pair in pairs)

    known = set(held_back)
    for flowgate_id in sorted(firm_on):
        for tag in board.cuttable(limit_of[flowgate_id]).tolist():
            if board.schedules[tag].id not in known:
                return f"the non-firm tag {board.schedules[tag].id} would still flow on {flowgate_id}"
    harmed = (board.name(limit) for limit in board.harmed() if board.name(limit) not in overloads)
    return next((f"it would now put {name} over its limit" for name in harmed), None)
