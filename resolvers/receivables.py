"""Balances, payments, statements and arrears."""

from datetime import date
from typing import NamedTuple

from db.core.repository import NEWEST_FIRST
from db.receivables import arrears, ledger
from db.receivables.ledger import LEDGER
from db.receivables.payments import (
    CHARGE_OUTCOMES,
    DEPOSITS,
    PAYMENTS,
    PAYOUTS,
    WAITING_CHARGES,
    WAIVED,
    SettledPart,
    settled_by,
)
from domain.contracts.contract import Contract
from domain.periods import check_range
from domain.receivables.ledger import Entry, LedgerAccount
from domain.receivables.records import Payment
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import Resolver, all_children, children, linked
from services.receivables.filters import PaymentFilter

payment_made = linked(PAYMENTS, "id")
payments = children(PAYMENTS, "contract_id")
waiting_charges = all_children(WAITING_CHARGES, "contract_id")
waived_charges = all_children(CHARGE_OUTCOMES, "contract_id", WAIVED)
deposits = all_children(DEPOSITS, "contract_id")
payouts = all_children(PAYOUTS, "contract_id")
payment_behind = linked(PAYMENTS, "payment_id")
postings = children(LEDGER, "contract_id")
_receivable_entries = all_children(LEDGER, "contract_id", ledger.OF_RECEIVABLE)


async def settled(root: Payment, info: Info) -> list[SettledPart]:
    return await info.context.load(settled_by, settled_by, root.id) or []


def all_payments(
    info: Info, filter: PaymentFilter | None = None, first: int | None = None, after: str | None = None
) -> Page:
    condition = (filter or PaymentFilter()).condition(info.context.moment.today)
    return Page(info.context, PAYMENTS, first, after, condition, NEWEST_FIRST)


def balance(name: str) -> Resolver:
    async def resolve(root: Contract, info: Info) -> int:
        amount: int = getattr(await info.context.load("balances", ledger.balances, root.id), name)
        return amount

    return resolve


class StatementLine(NamedTuple):
    entry: Entry
    amount: int
    balance: int


class Statement(NamedTuple):
    opening: int
    lines: list[StatementLine]
    closing: int


async def statement(
    root: Contract, info: Info, from_day: date | None = None, to_day: date | None = None
) -> Statement:
    opening, running, lines = 0, 0, []
    for entry in await _receivable_entries(root, info):
        if entry.posted_on > (to_day or date.max):
            break
        running += entry.change_in(LedgerAccount.RECEIVABLE)
        if entry.posted_on < (from_day or date.min):
            opening = running
        else:
            lines.append(StatementLine(entry, entry.change_in(LedgerAccount.RECEIVABLE), running))
    return Statement(opening, lines, running)


async def arrears_by_age(info: Info) -> list[arrears.AgeBand]:
    return await info.context.read(arrears.by_age, info.context.moment.today)


def unpaid_invoices(
    info: Info,
    from_days: int | None = None,
    to_days: int | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    check_range(from_days, "from_days", 0, 36_500)
    check_range(to_days, "to_days", 0, 36_500)
    condition = arrears.aged(info.context.moment.today, from_days, to_days)
    return Page(info.context, arrears.UNPAID, first, after, condition, arrears.LONGEST_OVERDUE_FIRST)
