"""The 適格返還請求書 that tells a customer how much tax a waiver or a credit gave back."""

from datetime import date
from typing import NamedTuple

from domain.accounting.tax_categories import Composition
from domain.billing.invoice import Invoice
from domain.ids import Id, Kind

NEEDED_FROM = 10_000
"""The yen, with tax, below which none has to be issued (消費税法57条の4③). It applies to each invoice."""


class Reduction(NamedTuple):
    """What a waiver takes off one invoice now, or what an invoice credits. Amounts are positive."""

    invoice_id: int
    payment_id: int | None
    taxable: int
    tax: int
    tax_rate: int
    untaxed: int


def by_credit(invoice: Invoice) -> Reduction:
    """Returns what an invoice's taxed lines give back."""
    if invoice.cancelled or invoice.total >= invoice.untaxed:
        return Reduction(invoice.id, None, 0, 0, invoice.tax_rate, 0)
    return Reduction(invoice.id, None, invoice.untaxed - invoice.total, -invoice.tax, invoice.tax_rate, 0)


def by_waiver(invoice_id: int, payment_id: int, of: Composition, amount: int) -> Reduction:
    """Splits an amount as the journal does. One that lowers no taxed sale comes to nothing."""
    taxed = of.share(amount)[0]
    if taxed.tax_rate is None or taxed.amount <= 0:
        return Reduction(invoice_id, payment_id, 0, 0, of.tax_rate or 0, 0)
    return Reduction(invoice_id, payment_id, taxed.amount, taxed.tax, taxed.tax_rate, amount - taxed.amount)


class ReturnInvoice(NamedTuple):
    id: int
    contract_id: int
    prefix: str
    serial: int
    replaces_id: int | None
    issuer_id: int
    recipient_id: int
    issued_on: date
    returned_on: date
    """The day of the waiver or the credit."""
    sold_from: date
    sold_through: date
    invoice_id: int
    payment_id: int | None
    taxable: int
    tax: int
    tax_rate: int
    untaxed: int
    replaced: bool = False

    @property
    def public_id(self) -> Id:
        return Kind.RETURN_INVOICE.id(self.id)

    @property
    def number(self) -> str:
        return f"{self.prefix}-R{self.serial:08}"

    @property
    def total(self) -> int:
        return self.taxable + self.untaxed

    @property
    def cancels(self) -> bool:
        return not self.taxable

    def says(self, now: Reduction) -> bool:
        if self.cancels:
            return not now.taxable
        return all(getattr(self, name) == value for name, value in now._asdict().items())
