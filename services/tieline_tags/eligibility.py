"""Who may make a dynamic transfer, and over which paths."""

from collections.abc import Iterator
from datetime import timedelta

from tieline.calendar import DAY
from tieline.messages.tag_model import Tag, TagType
from tieline.site.model import Site
from tieline.site.tags import Agreement, AgreementKind
from tieline.tagging import interties_used
from tieline_tags.paths import own_pair


class Eligibility:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._transfers = {transfer.id: transfer for transfer in site.telemetry.transfers}
        self._agreements: dict[tuple[AgreementKind, str], list[Agreement]] = {}
        for agreement in site.tags.agreements:
            self._agreements.setdefault((agreement.kind, agreement.party), []).append(agreement)

    def faults(self, tag: Tag) -> Iterator[str]:
        if not tag.is_dynamic:
            if tag.transfer_id:
                yield f"wrong type: a tag for the dynamic transfer {tag.transfer_id} must be DYNAMIC or PSEUDO-TIE"
            return
        yield from self._account_faults(tag)
        if self._agreements:
            yield from self._agreement_faults(tag)
        for intertie in interties_used(self._site, tag):
            if intertie.dynamic_cap_mw == 0:
                yield f"not allowed: {intertie.id} takes no dynamic transfers"
            elif tag.tag_type is TagType.PSEUDO_TIE and not intertie.allows_pseudo_ties:
                yield f"not allowed: {intertie.id} takes no pseudo-ties"

    def _account_faults(self, tag: Tag) -> Iterator[str]:
        transfer = self._transfers.get(tag.transfer_id or "")
        if tag.transfer_id is None:
            yield f"missing account: a {tag.tag_type} tag must name its transfer in transfer_id"
        elif transfer is None or transfer.customer != tag.customer:
            yield f"missing account: {tag.customer} has no dynamic transfer {tag.transfer_id}"
        else:
            por, pod = own_pair(self._site, tag)
            pairs = [tuple(pair.split(">")) for pair in transfer.pairs]
            if (pod, por) in pairs:
                yield f"two directions: {transfer.id} runs from {pod} to {por}, and this tag runs the other way"
            elif (por, pod) not in pairs:
                yield f"missing account: {transfer.id} has none from {por} to {pod}"

    def _agreement_faults(self, tag: Tag) -> Iterator[str]:
        areas = (tag.source_ba, *(segment.scheduling_entity for segment in tag.segments), tag.sink_ba)
        others = [area for area in dict.fromkeys(areas) if area and area != self._site.balancing_authority]
        start, stop = tag.span
        first, last = self._site.calendar.day_of(start), self._site.calendar.day_of(stop - timedelta.resolution)
        for kind, party in ((AgreementKind.TRANSFER, tag.customer), *((AgreementKind.OPERATING, a) for a in others)):
            signed = self._agreements.get((kind, party), [])
            # Cover can only begin to lack on the tag's first day or on a day when an agreement runs out.
            lapses = (row.effective_until for row in signed if row.effective_until)
            days = sorted({first, *(day for day in lapses if first < day < last + DAY)})
            if bare := [day for day in days if not any(row.covers(day) for row in signed)]:
                yield f"missing agreement: {party} has no {kind} agreement in effect on {bare[0]}"
