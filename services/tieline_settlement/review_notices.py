"""Tells the customer where its filing stands, and the analyst what needs a look."""

from datetime import datetime

from tieline.machine.alarms import Alarms
from tieline.machine.context import Context
from tieline.messages.costs import FilingChanged, FilingStanding
from tieline.messages.settlement import Flag
from tieline.messages.system import Severity
from tieline_settlement.account import Account

_FLAG_TEXT = {
    Flag.FAR_FROM_FORECAST: "settled far from the customer's forecast",
    Flag.OWN_OPPORTUNITY_COST: "is priced on the customer's own opportunity cost",
    Flag.FILED_EARLY: "flowed on after its costs were filed",
}
_FILING_TEXT: dict[FilingStanding, str] = {
    "late": "came late, and count only if an analyst accepts them",
    "unmatched": "match no redispatch that has flowed",
    "unusable": "contradict what flowed, and do not count",
}


class ReviewNotices:
    """Each method returns the account with a note of what has been said, so that nothing is said twice."""

    def __init__(self, context: Context, alarms: Alarms) -> None:
        self._context, self._alarms = context, alarms

    def report_flags(self, account: Account, flags: tuple[Flag, ...]) -> Account:
        for flag in flags:
            if flag not in account.flags and flag in _FLAG_TEXT:
                text = f"{account.customer}'s {account.title} {_FLAG_TEXT[flag]}."
                self._alarms.once(flag, account.id, Severity.NOTICE, text)
        return account.but(flags=flags)

    def report_filing(self, account: Account, deadline: datetime | None) -> Account:
        standing = account.standing_of(account.filings[-1], deadline) if account.filings else None
        if standing is None or standing == account.filing_standing:
            return account
        account = account.but(filing_standing=standing, filing_revision=account.filing_revision + 1)
        self._context.emit(
            FilingChanged(
                filing_id=account.id,
                revision=account.filing_revision,
                customer=account.customer,
                event_id=account.event_id,
                resource_id=account.resource_id,
                direction=account.direction,
                standing=standing,
                received_at=account.filings[-1].received_at,
                deadline=deadline,
                documented=account.filings[-1].documented,
                faults=tuple(account.faults_in(account.filings[-1].documented)),
            )
        )
        self.withdraw(account, keeping=standing)
        if standing in _FILING_TEXT:
            text = f"{account.customer}'s costs for the {account.title} {_FILING_TEXT[standing]}."
            self._alarms.stand(f"{standing}_filing", account.id, Severity.WARNING, text)
        return account

    def withdraw(self, account: Account, keeping: FilingStanding | None = None) -> None:
        for standing in _FILING_TEXT:
            if standing != keeping:
                self._alarms.clear(f"{standing}_filing", account.id)
