"""Checks an account against what its invoices, payments and deposits give when they are replayed."""

from collections.abc import Iterator

from domain.accounting.verification.problems import ACCOUNT, INTEREST, RecordProblem
from domain.problems import Words
from domain.rating import LineKind
from domain.receivables.account import Account
from domain.receivables.records import PaymentKind


def against_replay(account: Account) -> Iterator[RecordProblem]:
    """Replays the account and yields the differences. It changes the account, so do not save that."""
    contract, before = account.contract.public_id, _figures(account)
    interest = {debt: debt.interest_charged for debt in account.debts}
    account.settle()
    wrong = [debt for debt, found in interest.items() if found != debt.interest_charged]
    for debt in wrong:
        waived = account.charged(debt.invoice.place or 0, LineKind.LATE_INTEREST).waived
        found, expected = interest[debt] - waived, debt.interest_charged - waived
        problem = INTEREST.problem(contract=contract, found=found, expected=expected)
        yield RecordProblem(debt.invoice.public_id, problem)
    for (figure, found), expected in zip(before.items(), _figures(account).values(), strict=True):
        if found != expected:
            yield RecordProblem(contract, ACCOUNT.problem(figure=figure, found=found, expected=expected))


def _figures(account: Account) -> dict[Words, int]:
    balance, deposit, refund_due = account.balances
    waiting = sum(int(charge.line.amount) for charge in account.waiting)
    return {
        Words("balance", "未収残高"): balance,
        Words("deposit", "保証金"): deposit,
        Words("refund due", "返金予定額"): refund_due,
        Words("sum of waiting charges", "次回加算額"): waiting,
        Words("bad debt", "貸倒額"): sum(
            payment.amount for payment in account.whole.payments if payment.kind is PaymentKind.WRITE_OFF
        ),
    }
