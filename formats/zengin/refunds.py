"""Type 21, transfers out (総合振込), in records of 120 bytes."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from domain.collection.payment_details import BankAccount
from domain.collection.remitters import Remitter
from formats.banks import names_of
from formats.zengin.records import (
    FileType,
    Record,
    code,
    fixed,
    header_record,
    number,
    text,
    unused,
    write_header,
)

HEADER = header_record("21")
DATA = Record(
    *(fixed("2"), code("bank_code", 4), text("bank_name", 15)),
    *(code("branch_code", 3), text("branch_name", 15), unused(4, "0")),
    *(number("account_type", 1), code("account_number", 7), text("payee", 30), number("amount", 10)),
    *(unused(1, "0"), text("customer_code", 20), unused(1, "7"), unused(8)),
)
TRAILER = Record(fixed("8"), number("count", 6), number("amount", 12), unused(101))
REFUNDS = FileType("21", HEADER, DATA, TRAILER)

LARGEST_AMOUNT = 10**10 - 1


class Payee(NamedTuple):
    account: BankAccount
    amount: int
    customer_code: int


def write_refunds(remitter: Remitter, pay_on: date, payees: Iterable[Payee]) -> Iterator[bytes]:
    yield write_header(HEADER, remitter, remitter.transfer_code, pay_on)
    count = total = 0
    for account, amount, customer_code in payees:
        bank_name, branch_name = names_of(account.bank_code, account.branch_code)
        yield DATA.write(
            **vars(account),
            bank_name=bank_name,
            branch_name=branch_name,
            payee=account.account_holder,
            amount=amount,
            customer_code=f"{customer_code:020}",
        )
        count, total = count + 1, total + amount
    yield TRAILER.write(count=count, amount=total)
    yield REFUNDS.end
