"""Tags for the small site."""

from tests.support.desk import at
from tieline.messages.tag_model import Block, Segment, Tag, TagRecord, TagState
from tieline.messages.tags import TagChanged
from tieline.terms import Priority


def tag(code, mw, priority="7-F", source="NORTH", sink="CITY", start=None, stop=None, customer="ALPHA", **changes):
    profile = (Block(start=start or at("14:00"), stop=stop or at("20:00"), mw=mw),)
    source_ba = changes.get("source_ba", "XBA" if source == "FAR" else "TP")
    sink_ba = changes.get("sink_ba", "XBA" if sink == "FAR" else "TP")
    fields = {
        "tag_id": f"{source_ba}_{customer}{code:0>7}_{sink_ba}",
        "customer": customer,
        "source_ba": source_ba,
        "sink_ba": sink_ba,
        "source": source,
        "sink": sink,
        "segments": (Segment(provider="TP", pse=customer, por=source, pod=sink, priority=Priority(priority)),),
        "energy": profile,
        "transmission": profile,
    }
    return Tag(**fields | changes)


def implemented(tag, revision=1, **changes):
    """What the tags service says of a tag that flows, for tests of the services that listen to it."""
    fields = {"state": TagState.IMPLEMENTED, "priority": tag.segments[0].priority, "flows_from": tag.start}
    return TagChanged(record=TagRecord(tag=tag, revision=revision, **fields | changes), action="implemented")
