"""Tell the reservations service how much of each reservation is held for dynamic transfers."""

from tieline.machine.context import Context
from tieline.messages.tag_model import TagRecord
from tieline.messages.usage import DynamicCapacitySetAside
from tieline.model import MOST_MW
from tieline_tags.contracts import Contracts
from tieline_tags.ledger import Ledger, dynamic_on_contract
from tieline_tags.paths import contracts_named
from tieline_tags.profiles import joined

_REVISION = "revision"


class SetAside:
    def __init__(self, context: Context, ledger: Ledger, contracts: Contracts) -> None:
        self._context, self._ledger, self._contracts = context, ledger, contracts
        # One count for all reservations keeps each one's revisions rising with nothing to expire.
        self._counts = context.table("set_aside", int)

    def follow_tag(self, record: TagRecord) -> None:
        for contract_id in contracts_named(self._context.site, record.tag):
            if self._contracts.is_reservation(contract_id):
                revision = (self._counts.get(_REVISION) or 0) + 1
                self._counts.put(_REVISION, revision)
                held = self._ledger.total(dynamic_on_contract(contract_id), self._context.now)
                self._context.emit(
                    DynamicCapacitySetAside(
                        reservation_id=contract_id,
                        customer=record.tag.customer,
                        revision=revision,
                        capacity=joined(level._replace(mw=min(level.mw, MOST_MW)) for level in held),
                    )
                )
