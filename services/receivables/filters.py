"""The filter of the list of payments."""

from datetime import date
from decimal import Decimal

from db.core.repository import ALL, Where, of_partner
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.money import yen_range
from domain.receivables.records import PaymentKind


@api_input("PaymentFilter")
class PaymentFilter:
    """A record must match every field that is given."""

    contract_id: Id | None = None
    """One contract's."""
    kind: PaymentKind | None = None
    """One kind."""
    partner: str | None = None
    """Those of the contracts that one partner brought."""
    paid_from: date | None = None
    """The earliest day paid."""
    paid_to: date | None = None
    """The latest day paid."""
    posted_from: date | None = None
    """The earliest day of entry in the ledger, which is what a month's journal goes by."""
    posted_to: date | None = None
    """The latest day of entry."""
    amount_from: Decimal | None = None
    """The lowest amount, in yen. A reversal's is negative."""
    amount_to: Decimal | None = None
    """The highest amount."""

    def condition(self, _: date) -> Where:
        contract_id = None if self.contract_id is None else Kind.CONTRACT.number(self.contract_id)
        found = ALL if self.partner is None else of_partner(self.partner)
        found = found.equal(contract_id=contract_id, kind=self.kind)
        found = found.within("amount", *yen_range(self.amount_from, self.amount_to, "amount"))
        found = found.within("paid_on", self.paid_from, self.paid_to)
        return found.within("posted_on", self.posted_from, self.posted_to)
