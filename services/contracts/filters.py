"""The filter of the list of contracts."""

from datetime import date

from db.contracts.search import contracts_matching, with_status
from db.core.repository import ALL, Where
from db.receivables import arrears
from domain.api_inputs import api_input
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.contract import ContractStatus
from domain.ids import Id, Kind
from domain.periods import check_range
from domain.texts import fold


@api_input("ContractFilter")
class ContractFilter:
    """A record must match every field that is given."""

    supply_point: str | None = None
    """The whole number, with or without hyphens."""
    search: str | None = None
    """Part of a name or an address; the start of a kana word or customer number; the start or end of a
    phone or supply point; a mail address; or an invoice number."""
    customer_id: Id | None = None
    """One customer's."""
    retailer: str | None = None
    """One retailer's."""
    plan: str | None = None
    """Today's plan."""
    partner: str | None = None
    """The contracts that one partner brought."""
    payment_method: PaymentMethod | None = None
    """The contracts that are paid by this method."""
    status: ContractStatus | None = None
    """As of today."""
    overdue_days: int | None = None
    """The contracts with an invoice at least this many days overdue."""

    def condition(self, today: date) -> Where:
        check_range(self.overdue_days, "overdue_days", 0, 36_500)
        found = ALL if self.search is None else contracts_matching(self.search)
        if self.overdue_days is not None:
            found = found.both(arrears.overdue(today, self.overdue_days))
        if self.status:
            found = found.both(with_status(self.status, today))
        return found.equal(
            supply_point=self.supply_point and fold(self.supply_point),
            customer_id=None if self.customer_id is None else Kind.CUSTOMER.number(self.customer_id),
            retailer=self.retailer,
            plan=self.plan,
            partner=self.partner,
            payment_method=self.payment_method,
        )
