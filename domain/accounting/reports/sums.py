"""The sums of a month's invoices and contracts, from which the returns and the sales report are made."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.accounting.month_close import Figures, Sales
from domain.money import ZERO
from domain.months import Month
from domain.tariffs.catalog import Catalog


class InvoiceSums(NamedTuple):
    """The sums of like invoices, net of credit notes. Amounts are in yen with tax, unless named in sen."""

    plan: str
    bill_month: Month | None
    tax_rate: int
    corrects: bool  # Whether they cancel or replace bills that were first issued in an earlier month.
    levy_price: Decimal | None
    subsidy_price: Decimal | None
    kwh: int
    charge: int
    levy_sen: int
    subsidy_sen: int
    relieved_kwh: int
    relief: Decimal  # The levy that certified sites were spared.
    adjusted_kwh: int  # This and the next three are what their lines add for earlier bills.
    adjusted: int
    adjusted_levy_sen: int
    adjusted_subsidy_sen: int
    other: int  # Fees, interest and everything else that is not electricity.


class Electricity(NamedTuple):
    """Electricity that was billed, or a correction of it. `yen` has the tax and the levy in it."""

    plan: str
    tax_rate: int
    corrects: bool
    kwh: int
    yen: int
    levy: Decimal
    subsidy: Decimal  # Positive, and already taken off `yen`.
    bill_month: Month | None = None  # None for a difference carried to a later invoice.
    levy_price: Decimal | None = None
    subsidy_price: Decimal | None = None
    relieved_kwh: int = 0
    relief: Decimal = ZERO

    @property
    def net(self) -> Decimal:
        """The yen without the levy and the tax."""
        return (self.yen - self.levy) * 100 / (100 + self.tax_rate)


class PlanSales(NamedTuple):
    plan: str
    partner: str | None
    kwh: int
    yen: int  # Everything that is taxed, without its tax.


class ContractCount(NamedTuple):
    plan: str
    partner: str | None
    gained: int
    lost: int
    supplied: int  # On the month's last day.

    @property
    def retailer(self) -> str:
        return self.plan.partition("/")[0]


class Issued(NamedTuple):
    """What was issued in a calendar month, for one retailer or for all."""

    catalog: Catalog
    retailer: str | None
    sums: Sequence[InvoiceSums]
    figures: Figures

    @property
    def books(self) -> list[Sales]:
        return sales_of(self.figures.sales, self.retailer)

    @property
    def electricity(self) -> list[Electricity]:
        return [part for one in self.sums for part in _parts(one) if any(part[3:7])]


def sales_of(sales: Sequence[Sales], retailer: str | None) -> list[Sales]:
    return [one for one in sales if retailer in (None, one.retailer)]


def _parts(one: InvoiceSums) -> Iterator[Electricity]:
    def yen(sen: int) -> Decimal:
        return Decimal(sen).scaleb(-2)

    yield Electricity(
        *(
            one.plan,
            one.tax_rate,
            one.corrects,
            one.kwh,
            one.charge,
            yen(one.levy_sen),
            yen(-one.subsidy_sen),
        ),
        *(one.bill_month, one.levy_price, one.subsidy_price, one.relieved_kwh, one.relief),
    )
    yield Electricity(
        *(one.plan, one.tax_rate, True, one.adjusted_kwh, one.adjusted),
        *(yen(one.adjusted_levy_sen), yen(-one.adjusted_subsidy_sen)),
    )
