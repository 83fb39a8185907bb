"""Strikes a charge that should never have been made off the invoice that took it."""

from dataclasses import fields, replace

from domain.billing.due_dates import due_date
from domain.billing.invoice import Draft, Invoice, credit_note, with_charges
from domain.billing.stored_inputs import Basis, WaitingCharge
from domain.receivables.account import Account
from domain.tariffs.tariff import Plan


def cancel_on_invoice(
    account: Account, invoice: Invoice, plan: Plan, basis: Basis | None, charge: WaitingCharge
) -> None:
    """Removes a mistaken charge: a credit note cancels its invoice, and a new one carries the rest."""
    rest = _without(account, invoice, plan, basis, charge)
    debt = next((debt for debt in account.debts if debt.invoice.id == invoice.id), None)
    account.replace(debt, credit_note(account.contract, plan, invoice), rest if rest.lines else None)


def _without(
    account: Account, invoice: Invoice, plan: Plan, basis: Basis | None, charge: WaitingCharge
) -> Draft:
    line, inputs = charge.line, invoice.inputs
    shared = {f.name: getattr(invoice, f.name) for f in fields(Draft) if hasattr(invoice, f.name)}
    shared.update(contract=account.contract, plan=plan, basis=basis, id=0, recipient_id=None)
    same = Draft(**shared)
    rest = replace(
        with_charges(same, [charge._replace(line=line._replace(amount=-line.amount))]),
        lines=[other for other in same.lines if other != line],
        inputs=inputs._replace(carried=tuple(other for other in inputs.carried if other.line != line)),
        revision=invoice.revision and invoice.revision + 2,
    )
    if rest.total > invoice.total:  # more is asked for than before, so there must be time to pay it
        rest.due_on = due_date(plan.rules.due_date, account.journal.today, account.contract.payment_method)
    return rest
