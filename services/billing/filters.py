"""The filter of the list of invoices. Day, amount and customer are what 電子帳簿保存法 asks to search by."""

from datetime import date
from decimal import Decimal

from db.billing.invoices import OPEN, SETTLED
from db.contracts.search import addressed_to, invoice_numbered
from db.core.repository import ALL, Where, of_partner
from domain.api_inputs import api_input
from domain.billing.invoice import InvoiceKind
from domain.ids import Id, Kind
from domain.money import yen_range
from domain.months import Month


@api_input("InvoiceFilter")
class InvoiceFilter:
    """A record must match every field that is given."""

    number: str | None = None
    """The invoice's number, whatever its width, case and hyphens."""
    bill_month: Month | None = None
    """One bill month's."""
    contract_id: Id | None = None
    """One contract's."""
    kind: InvoiceKind | None = None
    """One kind."""
    issued_from: date | None = None
    """The earliest day of issue."""
    issued_to: date | None = None
    """The latest day of issue."""
    unpaid: bool | None = None
    """Whether something is left to pay."""
    partner: str | None = None
    """Those of the contracts that one partner brought."""
    total_from: Decimal | None = None
    """The lowest total, in yen. A credit note's is negative."""
    total_to: Decimal | None = None
    """The highest total."""
    customer_id: Id | None = None
    """Those addressed to one customer, even on a contract that they have handed over. For staff only."""
    customer: str | None = None
    """Likewise, by part of a name, or the start of a kana word, phone or customer number. For staff only."""

    def condition(self, _: date) -> Where:
        contract_id = None if self.contract_id is None else Kind.CONTRACT.number(self.contract_id)
        found = ALL.equal(bill_month=self.bill_month, contract_id=contract_id, kind=self.kind)
        if self.partner is not None:
            found = found.both(of_partner(self.partner))
        if self.number is not None:
            found = found.both(invoice_numbered(self.number))
        if self.unpaid is not None:
            found = found.both(OPEN if self.unpaid else SETTLED)
        if self.customer_id is not None:
            found = found.both(addressed_to(Kind.CUSTOMER.number(self.customer_id)))
        if self.customer is not None:
            found = found.both(addressed_to(self.customer))
        found = found.within("total", *yen_range(self.total_from, self.total_to, "total"))
        return found.within("issued_on", self.issued_from, self.issued_to)
