"""Write a whole tag from the few facts that a scheduler thinks in."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

from tieline.errors import BadInput
from tieline.messages.tag_model import DTC_PROVIDER_TOKEN, DTC_REQUESTOR_TOKEN, Block, Segment, Tag, TagType
from tieline.site.model import Site
from tieline.site.network import Point
from tieline.site.tags import Intertie
from tieline.terms import Priority


def _point(site: Site, point_id: str) -> Point:
    if point_id not in site.point_by_id:
        raise BadInput(f"the site has no point {point_id}")
    return site.point_by_id[point_id]


def tag_id_of(site: Site, pse: str, code: str, source: str, sink: str) -> str:
    """`SOURCEBA_PSE+CODE_SINKBA`, with a short code padded to seven characters."""
    return f"{_point(site, source).balancing_authority}_{pse}{code:0>7}_{_point(site, sink).balancing_authority}"


def path_segments(
    site: Site, pse: str, source: str, sink: str, priority: Priority, contract: str | None = None
) -> tuple[Segment, ...]:
    """From the source to its border, across this system, and from the sink's border to the sink."""
    first, last = _point(site, source), _point(site, sink)
    stops = (source, first.border or source, last.border or sink, sink)
    carriers = (first.provider or first.balancing_authority, site.provider, last.provider or last.balancing_authority)
    areas = (first.balancing_authority, site.balancing_authority, last.balancing_authority)
    if source == sink:
        raise BadInput(f"the source and the sink are both {source}")
    return tuple(
        Segment(
            provider=carrier,
            pse=pse,
            por=por,
            pod=pod,
            scheduling_entity=area,
            priority=priority,
            contract=contract if carrier == site.provider else None,
        )
        for (por, pod), carrier, area in zip(pairwise(stops), carriers, areas, strict=True)
        if por != pod
    )


def interties_used(site: Site, tag: Tag) -> list[Intertie]:
    """An outside source or sink uses its border even if the tag's path leaves the border out."""
    points = {point for segment in tag.segments for point in (segment.por, segment.pod)} | {tag.source, tag.sink}
    borders = {site.point_by_id[point].border for point in points if point in site.point_by_id}
    return [intertie for intertie in site.tags.interties if intertie.border in points | borders]


def compose_tag(
    site: Site,
    *,
    customer: str,
    code: str,
    source: str,
    sink: str,
    priority: Priority,
    energy: Sequence[Block],
    transmission: Sequence[Block] | None = None,
    tag_type: TagType = TagType.NORMAL,
    transfer_id: str | None = None,
    contract: str | None = None,
    misc: Mapping[str, str] | None = None,
) -> Tag:
    """Transmission defaults to the energy. With no `misc`, a tag that needs an allocation gets both tokens."""
    tag = Tag(
        tag_id=tag_id_of(site, customer, code, source, sink),
        tag_type=tag_type,
        customer=customer,
        source_ba=_point(site, source).balancing_authority,
        sink_ba=_point(site, sink).balancing_authority,
        source=source,
        sink=sink,
        segments=path_segments(site, customer, source, sink, priority, contract),
        energy=tuple(energy),
        transmission=tuple(transmission or energy),
        misc=dict(misc or {}),
        transfer_id=transfer_id,
    )
    if misc is None and tag.is_dynamic and any(site.tags.owners_of(tie.id) for tie in interties_used(site, tag)):
        return tag.but(misc={DTC_PROVIDER_TOKEN: site.provider, DTC_REQUESTOR_TOKEN: customer})
    return tag
