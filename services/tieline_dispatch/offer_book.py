"""The resources' terms, the price forecast, and who is eligible."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from tieline.calendar import DAY, HOUR
from tieline.machine.context import Context, Refused
from tieline.messages.dispatch import MOST_OFFER_HOURS, EligibilityChanged, OfferTerms, UpdateOffer
from tieline.messages.prices import HourlyPrice, PricesForecast
from tieline.site.dispatch import Resource
from tieline.terms import ResourceKind
from tieline_dispatch.cut_book import CutBook
from tieline_dispatch.eligibility import Verdict, candidate_of, judge
from tieline_dispatch.network import Network
from tieline_dispatch.offer_terms import MarketForecast, capability_mw, market_forecast, overlaid, priced_offer
from tieline_dispatch.planner.problem import Offer
from tieline_dispatch.tag_book import TagBook, TagRow

_FURTHEST_AHEAD = MOST_OFFER_HOURS * HOUR


class _Terms(NamedTuple):
    standing: OfferTerms | None
    hours: dict[int, OfferTerms]
    """By the number of the hour since 1970."""
    most: OfferTerms
    """The highest capability in any of them, on which effectiveness is judged."""


def _hour_number(moment: datetime) -> int:
    return int(moment.timestamp()) // 3600


class OfferBook:
    def __init__(self, context: Context, network: Network, tags: TagBook, cuts: CutBook) -> None:
        self._context, self._network, self._tags, self._cuts = context, network, tags, cuts
        self._settings = context.site.dispatch
        self._terms = context.table("offers", _Terms)
        self._prices = context.table("prices", HourlyPrice, due=lambda hour: hour.start + DAY)
        self._eligibility = context.table("eligibility", EligibilityChanged)
        self._judged = context.table("eligibility_judged", date)
        self._neighbors = Counter((resource.customer, resource.point) for resource in self._settings.resources)
        self._judged_since_start = False

    def update(self, update: UpdateOffer) -> None:
        resource, now = self._settings.resource_by_id.get(update.resource_id), self._context.now
        if resource is None or resource.customer != update.customer:
            raise Refused(f"{update.customer} has no resource {update.resource_id}")
        if not resource.can_inc and any(terms and terms.inc_mw for terms in (update.standing, *update.hours)):
            raise Refused(f"{resource.id} is a {resource.kind} resource, which can only DEC; leave inc_mw out")
        if any(hour.start > now + _FURTHEST_AHEAD for hour in update.hours):
            raise Refused(f"terms can be given at most {_FURTHEST_AHEAD.days} days ahead")
        old = self._terms.get(resource.id) or _Terms(None, {}, OfferTerms())
        hours = old.hours | {_hour_number(hour.start): overlaid(OfferTerms(), hour) for hour in update.hours}
        standing = overlaid(old.standing, update.standing) if old.standing else update.standing
        hours = {hour: hours[hour] for hour in sorted(hours) if hour >= _hour_number(now)}
        said = [standing or OfferTerms(), *hours.values()]
        most = OfferTerms(inc_mw=max(one.inc_mw or 0 for one in said), dec_mw=max(one.dec_mw or 0 for one in said))
        self._terms.put(resource.id, _Terms(standing, hours, most))
        self.judge_again()

    def note_prices(self, forecast: PricesForecast) -> None:
        for hour in forecast.prices:
            self._prices.put(hour.start.isoformat(), hour)

    def judge_again(self) -> None:
        self._judged.delete("day")

    def keep_up(self) -> None:
        """Drop old prices, and tell customers of any change in eligibility."""
        now = self._context.now
        for key, _ in self._prices.due(now):
            self._prices.delete(key)
        day = self._context.site.calendar.day_of(now)
        if self._judged.get("day") == day and self._judged_since_start:
            return
        self._judged.put("day", day)
        self._judged_since_start = True  # the site may have been edited; if not, judging again says nothing
        for resource_id, verdict in self._verdicts(now).items():
            told = self._eligibility.get(resource_id)
            if told is None or (told.inc, told.dec, told.reason) != verdict:
                changed = EligibilityChanged(
                    resource_id=resource_id,
                    revision=told.revision + 1 if told else 1,
                    customer=self._settings.resource_by_id[resource_id].customer,
                    inc=verdict.inc,
                    dec=verdict.dec,
                    reason=verdict.reason,
                )
                self._eligibility.put(resource_id, changed)
                self._context.emit(changed)

    def terms(self, resource: Resource, moment: datetime) -> OfferTerms:
        said = self._terms.get(resource.id)
        if said is None:
            return resource
        return overlaid(overlaid(resource, said.standing), said.hours.get(_hour_number(moment)))

    def market(self, moment: datetime) -> MarketForecast:
        def price_at(start: datetime) -> Decimal | None:
            hour = self._prices.get(start.isoformat())
            return hour.price if hour else None

        return market_forecast(price_at, moment)

    def offers(
        self, moment: datetime, moved_mw: Mapping[str, int], barred: Mapping[str, str]
    ) -> tuple[list[Offer], dict[str, str]]:
        """What each resource can add to `moved_mw`, and why any is left out."""
        market, verdicts = self.market(moment), self._verdicts(moment)
        offers, left_out = [], {}
        for resource in self._settings.resources:
            if resource.id in barred:
                left_out[resource.id] = barred[resource.id]
                continue
            terms, moved = self.terms(resource, moment), moved_mw.get(resource.id, 0)
            offer = self.capability(resource, terms, moment)
            offer, why = priced_offer(offer, resource.kind, terms, verdicts[resource.id], market)
            if not (why or offer.inc_mw or offer.dec_mw):
                why = "No tag carries this purchase now." if offer.resupplied else "It has no capability this hour."
            if moved:
                offer = offer._replace(
                    inc_mw=max(offer.inc_mw - moved, 0) if moved > 0 else 0,
                    dec_mw=max(offer.dec_mw + moved, 0) if moved < 0 else 0,
                    above_minimum_mw=offer.above_minimum_mw and offer.above_minimum_mw + min(moved, 0),
                    dec_in_force_mw=max(-moved, 0),
                )
            if offer.inc_mw or offer.dec_mw:
                offers.append(offer)
            if why:
                left_out[resource.id] = why
        return offers, left_out

    def capability(self, resource: Resource, terms: OfferTerms, moment: datetime) -> Offer:
        """The resource's whole capability, unpriced. Its tags stand for its generation when nothing better does."""
        is_purchase = resource.kind is ResourceKind.MARKET
        carriers: list[TagRow] = []
        generation_mw = terms.generation_mw
        if is_purchase:
            carriers = self.purchase_tags(resource, moment)
            generation_mw = sum(self._cuts.allowed_mw(row, moment) for row in carriers)
        elif generation_mw is None and (terms.min_mw, terms.max_mw) != (None, None):
            carriers = self._own_tags(resource, terms, moment)
            generation_mw = sum(self._cuts.allowed_mw(row, moment) for row in carriers) if carriers else None
        return Offer(
            resource.id,
            resource.point,
            *capability_mw(terms, generation_mw),
            tag_ids=tuple(row.id for row in carriers),
            above_minimum_mw=None if generation_mw is None else generation_mw - (terms.min_mw or 0),
            resupplied=is_purchase,
        )

    def purchase_tags(self, resource: Resource, moment: datetime) -> list[TagRow]:
        """The firm tags that carry a purchase to its main load. One resupply tag can serve only one load."""
        rows = self._tags.sourced_at(resource.customer, resource.point)
        rows = [row for row in rows if row.priority.is_firm and row.expected_at(moment)]
        mw_by_load: Counter[str] = Counter()
        for row in rows:
            mw_by_load[row.sink] += row.expected_at(moment)
        mw_by_load.pop(self._context.site.centroid, None)
        load = max(mw_by_load, key=lambda sink: mw_by_load[sink], default=None)
        return [row for row in rows if row.sink == load]

    def _own_tags(self, resource: Resource, terms: OfferTerms, moment: datetime) -> list[TagRow]:
        """Tags tell its generation only if no sister resource shares them and they reach its minimum."""
        if self._neighbors[resource.customer, resource.point] > 1:
            return []
        rows = [row for row in self._tags.sourced_at(resource.customer, resource.point) if row.expected_at(moment)]
        return rows if sum(row.expected_at(moment) for row in rows) >= (terms.min_mw or 0) else []

    def _verdicts(self, moment: datetime) -> dict[str, Verdict]:
        if not self._settings.resources:
            return {}
        candidates = [
            candidate_of(one, self._terms[one.id].most if one.id in self._terms else one)
            for one in self._settings.resources
        ]
        day = self._context.site.calendar.day_of(moment)
        return judge(candidates, day, self._network.grid, self._settings.least_relief_mw)
