"""An invoice, as it is drawn up and as it is kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

from domain.billing.stored_inputs import Basis, Inputs, Returns, WaitingCharge, read_inputs, read_lines
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.money import ZERO
from domain.months import Month
from domain.rating import Charge, Line, LineKind, TaxClass
from domain.tariffs.tariff import Plan
from domain.tax import tax_in

OPENING_PREFIX = "OPEN"


class InvoiceKind(StrEnum):
    """A period's bill; the credit note that cancels one; other charges alone; or a balance brought in."""

    BILL = "BILL"
    CREDIT_NOTE = "CREDIT_NOTE"
    CHARGES = "CHARGES"
    OPENING_BALANCE = "OPENING_BALANCE"


@dataclass(slots=True, kw_only=True, eq=False)
class Draft:
    """An invoice before it has its number. Sums in sen and kWh are what the month's returns add up."""

    contract: Contract
    kind: InvoiceKind
    plan: Plan
    lines: Sequence[Line]
    total: int
    untaxed: int
    tax_rate: int
    due_on: date | None
    inputs: Inputs = field(default_factory=Inputs)
    charge: int = 0
    levy_sen: int = 0
    subsidy_sen: int = 0
    spike_refund_sen: int = 0
    kwh: int = 0
    trued_up: Returns | None = None
    """What its lines add to those sums for earlier estimates."""
    interest_base: int = 0
    period_id: int | None = None
    revision: int | None = None
    bill_month: Month | None = None
    basis: Basis | None = None
    cancels_id: int | None = None
    recipient_id: int | None = None
    """Where it is not the customer's current details."""
    place: int | None = None
    """Set where it takes another invoice's place in the order of payment."""
    id: int = 0

    @property
    def public_id(self) -> Id:
        return Kind.INVOICE.id(self.id)

    @property
    def tax(self) -> int:
        return tax_in(self.total - self.untaxed, self.tax_rate)

    @property
    def prefix(self) -> str:
        opening = self.kind is InvoiceKind.OPENING_BALANCE
        return OPENING_PREFIX if opening else self.plan.tariff.heading.invoice_prefix


class Invoice(NamedTuple):
    id: int
    contract_id: int
    kind: InvoiceKind
    prefix: str
    serial: int
    plan: str
    period_id: int | None
    revision: int | None
    bill_month: Month | None
    issued_on: date
    due_on: date | None
    total: int
    tax: int
    tax_rate: int
    untaxed: int
    charge: int
    levy_sen: int
    subsidy_sen: int
    spike_refund_sen: int
    kwh: int
    interest_base: int
    place: int
    cancels_id: int | None
    issuer_id: int | None
    recipient_id: int
    basis_id: int | None
    stored_lines: Any
    stored_inputs: Any
    unpaid: int
    cancelled: bool
    trued_up: Annotated[Returns, Returns._make] | None = None

    @property
    def public_id(self) -> Id:
        return Kind.INVOICE.id(self.id)

    @property
    def number(self) -> str:
        return invoice_number(self.prefix, self.serial)

    @property
    def lines(self) -> list[Line]:
        return read_lines(self.stored_lines)

    @property
    def inputs(self) -> Inputs:
        return read_inputs(self.stored_inputs)


def invoice_number(prefix: str, serial: int) -> str:
    return f"{prefix}-{serial:08}"


def with_charges(draft: Draft, charges: Sequence[WaitingCharge]) -> Draft:
    """Adds charges that are each in whole yen."""
    if not charges:
        return draft
    lines = [charge.line for charge in charges]
    interest_base = sum(
        int(c.line.amount)
        - (tax_in(c.line.amount, draft.tax_rate) if c.line.kind.tax_class is TaxClass.TAXABLE else 0)
        for c in charges
        if c.bears_interest
    )
    trued_up = draft.trued_up
    for returns in (charge.returns for charge in charges if charge.returns):
        trued_up = returns.plus(trued_up or Returns())
    return replace(
        draft,
        trued_up=trued_up,
        lines=[*draft.lines, *lines],
        total=draft.total + sum(int(line.amount) for line in lines),
        untaxed=draft.untaxed + sum(int(x.amount) for x in lines if x.kind.tax_class is not TaxClass.TAXABLE),
        interest_base=draft.interest_base + interest_base,
    )


def interest_base(charge: Charge) -> int:
    """The electricity charge without its levy, and without the tax on the rest."""
    return max(0, charge.total - (charge.tax - tax_in(charge.levy, charge.tax_rate)) - int(charge.levy))


def in_sen(lines: Sequence[Line], kind: LineKind) -> int:
    return int(sum((line.amount for line in lines if line.kind is kind), ZERO) * 100)


def credit_note(contract: Contract, plan: Plan, invoice: Invoice) -> Draft:
    """Cancels the whole of an invoice."""

    def reverse(line: Line) -> Line:
        return line._replace(amount=Decimal(0) - line.amount, explanation=f"取消: {line.explanation}")

    return Draft(
        contract=contract,
        kind=InvoiceKind.CREDIT_NOTE,
        plan=plan,
        lines=[reverse(line) for line in invoice.lines],
        total=-invoice.total,
        untaxed=-invoice.untaxed,
        tax_rate=invoice.tax_rate,
        due_on=None,
        inputs=invoice.inputs._replace(carried=()),
        charge=-invoice.charge,
        levy_sen=-invoice.levy_sen,
        subsidy_sen=-invoice.subsidy_sen,
        spike_refund_sen=-invoice.spike_refund_sen,
        kwh=-invoice.kwh,
        trued_up=invoice.trued_up.negated if invoice.trued_up else None,
        period_id=invoice.period_id,
        revision=invoice.revision and invoice.revision + 1,
        bill_month=invoice.bill_month,
        cancels_id=invoice.id,
        recipient_id=invoice.recipient_id,
    )
