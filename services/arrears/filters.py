"""The filter of the list of debtors."""

from datetime import date

from db.arrears import debtors
from db.core.repository import Where
from db.receivables import arrears
from domain.api_inputs import api_input
from domain.arrears.arrangements import ArrangementKind
from domain.periods import check_range


@api_input("DebtorFilter")
class DebtorFilter:
    """A record must match every field that is given."""

    from_days: int | None = None
    """The oldest debt is overdue by at least this many days. Left out: 1."""
    to_days: int | None = None
    """It is overdue by no more than this."""
    retailer: str | None = None
    """One retailer's."""
    arrangement: ArrangementKind | None = None
    """Those under an arrangement of this kind."""

    def condition(self, today: date) -> Where:
        check_range(self.from_days, "from_days", 1, 36_500)
        check_range(self.to_days, "to_days", self.from_days or 1, 36_500)
        found = arrears.aged(today, self.from_days or 1, self.to_days).equal(retailer=self.retailer)
        return found.both(debtors.under(self.arrangement)) if self.arrangement else found
