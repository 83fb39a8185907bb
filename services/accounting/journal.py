"""A month's postings as files for the accountant, under the retailer's own account names."""

from collections.abc import AsyncIterator, Mapping, Sequence
from typing import Any

from db.accounting import months
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.months import Month
from domain.receivables.ledger import LedgerAccount, Movement
from domain.texts import text
from formats.tables import write_rows, write_table
from services.core.commands import command
from services.core.runtime import Runtime, UnitOfWork

_HEADINGS = ("日付", "借方勘定科目", "借方金額", "貸方勘定科目", "貸方金額", "摘要", "小売事業者")
MOVEMENTS = {
    Movement.INVOICE: "請求",
    Movement.CREDIT_NOTE: "請求の取消",
    Movement.PAYMENT: "入金",
    Movement.DEPOSIT: "保証金の預り",
    Movement.DEPOSIT_OFFSET: "保証金の充当",
    Movement.DEPOSIT_RELEASE: "保証金の返還",
    Movement.REFUND: "返金",
    Movement.WRITE_OFF: "貸倒",
    Movement.WAIVER: "免除",
    Movement.OPENING_BALANCE: "移行時残高",
    Movement.UNMATCHED: "不明入金",
    Movement.AGENT_PAYOUT: "収納代行からの入金",
    Movement.AGENT_FEE: "収納手数料",
    Movement.ACCRUAL: "未請求売上の計上・振戻し",
}


def _row(names: Mapping[LedgerAccount, str], stored: Sequence[Any]) -> Sequence[object]:
    day, debit, credit, amount, movement, *rest = stored
    return (day, names[debit], amount, names[credit], amount, MOVEMENTS[movement], *rest)


async def journal_file(runtime: Runtime, month: Month) -> bytes:
    async with runtime.database.snapshot() as conn:
        names, rows = await months.account_names(conn), await months.journal(conn, month)
    return b"".join(write_table((*_HEADINGS, "件数"), (_row(names, row) for row in rows)))


async def postings_file(runtime: Runtime, month: Month) -> AsyncIterator[bytes]:
    yield b"".join(
        write_table((*_HEADINGS, "効力発生日", "記録", "供給地点特定番号", "お客さま番号", "需要家名"), ())
    )
    async with runtime.database.snapshot() as conn:
        names = await months.account_names(conn)
        async for rows in months.postings(conn, month):
            yield b"".join(write_rows(_row(names, row) for row in rows))


@api_input("NameAccountInput")
class NameAccount:
    """What the accounting system calls one of the ledger's accounts."""

    account: LedgerAccount
    """The account."""
    title: str
    """Its name or code in the journal."""


@command(Right.ADMINISTER, "name_account")
async def name_account(work: UnitOfWork, request: NameAccount) -> None:
    """Sets an account's name in the journal files."""
    before, title = (await months.account_names(work.conn))[request.account], text(request.title, "title", 60)
    await months.name_accounts(work.conn, {request.account: title})
    work.audit(None, {request.account.value: before}, {request.account.value: title})
