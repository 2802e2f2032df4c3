"""Dynamic transfers, with their latest signals and the desk's controls."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from tieline.archive.kinds import STANDINGS
from tieline.archive.queries import EntityFilter
from tieline.model import Name
from tieline.site.telemetry import Transfer
from tieline_gateway.backend import Backend, TheBackend, TheCaller
from tieline_gateway.callers import Caller
from tieline_gateway.problems import not_found
from tieline_gateway.views import MOST_PAGE_ITEMS, Listing, body_for

router = APIRouter(tags=["transfers"])


class Channel(BaseModel):
    pair: str | None = Field(description="Null unless the transfer keeps its pairs separate.")
    signals: dict[str, Any] | None = Field(description="The latest `transfer.signals_sent`. Its `at` tells its age.")
    standing: dict[str, Any] | None = Field(description="The latest `transfer.standing_changed`.")


class TransferView(Transfer):
    channels: list[Channel]


class TransferQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=MOST_PAGE_ITEMS)
    cursor: int = Field(0, ge=0, description="The `next_cursor` of the page before.")
    search: Name | None = Field(None, description="A part of the id.")
    customer: Name | None = None


def _callers_transfers(backend: Backend, caller: Caller) -> list[Transfer]:
    return [one for one in backend.site.telemetry.transfers if caller.customer in (None, one.customer)]


def _pairs(transfer: Transfer) -> tuple[str | None, ...]:
    return transfer.pairs if transfer.separate_pairs else (None,)


def _views(backend: Backend, caller: Caller, transfers: Sequence[Transfer]) -> list[TransferView]:
    keys = {(one.id, pair): ":".join(filter(None, (one.id, pair))) for one in transfers for pair in _pairs(one)}
    with backend.archive() as archive:
        found = archive.all_entities(STANDINGS, EntityFilter(keys=list(keys.values())))
        standings = {entity.key: body_for(caller, entity) for entity in found}
    latest = backend.signals.latest()

    def channel(transfer_id: str, pair: str | None) -> Channel:
        heard = latest.get((transfer_id, pair))
        signals = heard.signals if heard and caller.customer in (None, heard.signals.get("customer")) else None
        return Channel(pair=pair, signals=signals, standing=standings.get(keys[transfer_id, pair]))

    return [TransferView(**dict(one), channels=[channel(one.id, pair) for pair in _pairs(one)]) for one in transfers]


@router.get("/transfers")
def transfers(
    query: Annotated[TransferQuery, Query()], backend: TheBackend, caller: TheCaller
) -> Listing[TransferView]:
    """In the site's order."""
    part, stop = (query.search or "").casefold(), query.cursor + query.limit
    found = [
        one
        for one in _callers_transfers(backend, caller)
        if part in one.id.casefold() and query.customer in (None, one.customer)
    ]
    views = _views(backend, caller, found[query.cursor : stop])
    return Listing[TransferView](items=views, next_cursor=stop if stop < len(found) else None)


@router.get("/transfers/{transfer_id:path}")
def transfer(transfer_id: Name, backend: TheBackend, caller: TheCaller) -> TransferView:
    if found := [one for one in _callers_transfers(backend, caller) if one.id == transfer_id]:
        return _views(backend, caller, found)[0]
    raise not_found(f"transfer {transfer_id}")
