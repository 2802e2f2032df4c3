"""From a customer's terms and the market forecast to what the planner may use."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from tieline.calendar import DAY, HOUR, floor_to, steps
from tieline.messages.dispatch import OfferTerms
from tieline.terms import Direction, ResourceKind
from tieline_dispatch.eligibility import Verdict
from tieline_dispatch.planner.problem import Offer

_TERMS = tuple(OfferTerms.model_fields)


class MarketForecast(NamedTuple):
    """One hour's price, and the extremes of the 24 hours that start with it."""

    price: Decimal | None = None
    highest: Decimal | None = None
    lowest: Decimal | None = None

    def for_resource(self, kind: ResourceKind, direction: Direction) -> Decimal | None:
        """Stored water can be used in any of those hours, so hydro is valued at the best of them."""
        if kind is ResourceKind.HYDRO:
            return self.highest if direction is Direction.INC else self.lowest
        return self.price


def market_forecast(price_at: Callable[[datetime], Decimal | None], moment: datetime) -> MarketForecast:
    hour = floor_to(moment, HOUR)
    prices = [price for start in steps(hour, hour + DAY, HOUR) if (price := price_at(start)) is not None]
    return MarketForecast(price_at(hour), max(prices, default=None), min(prices, default=None))


def overlaid(terms: OfferTerms, newer: OfferTerms | None) -> OfferTerms:
    """A newer price replaces an older adder and the other way about, and a newer bound moves one that it crosses."""
    if newer is None:
        return terms
    said = {name: value for name in _TERMS if (value := getattr(newer, name)) is not None}
    merged = {name: getattr(terms, name) for name in _TERMS}
    for way in ("inc", "dec"):
        if said.keys() & {f"{way}_price", f"{way}_adder"}:
            merged[f"{way}_price"] = merged[f"{way}_adder"] = None
    merged |= said
    if merged["min_mw"] is not None and merged["max_mw"] is not None and merged["min_mw"] > merged["max_mw"]:
        merged["min_mw"] = merged["max_mw"] = said.get("max_mw", merged["min_mw"])
    return OfferTerms(**merged)


def own_price(terms: OfferTerms, kind: ResourceKind, direction: Direction, market: MarketForecast) -> Decimal | None:
    """The customer's forecast in $/MWh, if it gave one."""
    price, adder = (
        (terms.inc_price, terms.inc_adder) if direction is Direction.INC else (terms.dec_price, terms.dec_adder)
    )
    forecast = market.for_resource(kind, direction)
    return forecast + adder if adder is not None and forecast is not None else price


def stack_price(terms: OfferTerms, kind: ResourceKind, direction: Direction, market: MarketForecast) -> Decimal | None:
    own, forecast = own_price(terms, kind, direction, market), market.for_resource(kind, direction)
    if kind is ResourceKind.HYDRO and direction is Direction.DEC and terms.spill:
        forecast = Decimal(0)  # water that would be spilled saves nothing, and settles so
    if own is None or forecast is None:
        return forecast if own is None else own
    if kind in (ResourceKind.VARIABLE, ResourceKind.MARKET):
        return own
    return max(own, forecast) if direction is Direction.INC else min(own, forecast)


def capability_mw(terms: OfferTerms, generation_mw: int | None) -> tuple[int, int]:
    """The 10-minute INC and DEC, within the hour's bounds. With generation unknown, within the span between them."""
    inc_mw, dec_mw, least = terms.inc_mw or 0, terms.dec_mw or 0, terms.min_mw or 0
    if terms.max_mw is not None:
        inc_mw = min(inc_mw, terms.max_mw - (least if generation_mw is None else generation_mw))
        dec_mw = min(dec_mw, terms.max_mw - least)
    if generation_mw is not None:
        dec_mw = min(dec_mw, generation_mw - least)
    return max(inc_mw, 0), max(dec_mw, 0)


def priced_offer(
    offer: Offer, kind: ResourceKind, terms: OfferTerms, verdict: Verdict, market: MarketForecast
) -> tuple[Offer, str | None]:
    """Price what is eligible. A way with no price is left out, and the text says why anything was."""
    inc_price, dec_price = (stack_price(terms, kind, direction, market) for direction in Direction)
    inc_mw, dec_mw = offer.inc_mw * verdict.inc, offer.dec_mw * verdict.dec
    unpriced = [
        way for way, mw, price in (("INC", inc_mw, inc_price), ("DEC", dec_mw, dec_price)) if mw and price is None
    ]
    why = verdict.reason if (inc_mw, dec_mw) != (offer.inc_mw, offer.dec_mw) or not verdict.dec else None
    if unpriced:
        why = f"No {' or '.join(unpriced)} price: there is no market forecast, and its customer gave no $/MWh figure."
    priced = offer._replace(
        inc_mw=0 if inc_price is None else inc_mw,
        dec_mw=0 if dec_price is None else dec_mw,
        inc_price=inc_price or Decimal(0),
        dec_price=dec_price or Decimal(0),
    )
    return priced, why
