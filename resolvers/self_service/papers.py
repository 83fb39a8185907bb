"""Receipts, a year's statement and usage as files, for a contract's present holder."""

import asyncio
import re
from collections.abc import Iterator
from datetime import date

from db.billing import issuers
from db.billing.invoices import HEADS
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.repository import ALL
from db.metering.periods import BY_START, PERIODS
from db.receivables import receipts
from db.receivables.receipts import RECEIPTS
from domain.access.rights import Right
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.months import ONE_DAY
from domain.periods import check_day
from domain.problems import Cause, ErrorCode
from domain.receivables.records import Payment
from formats import dates
from formats.pdf.receipts import Heading, receipt_pdf, year_pdf
from formats.tables import write_table
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.readers import children, load
from services.metering.usage_series import UsageStep, series

BAD_NAME = Cause(
    "bad_file_name",
    ErrorCode.INVALID_INPUT,
    "Name the file as in {example}.",
    "ファイル名は {example} の形式で指定してください。",
)
_STARTS = {UsageStep.HALF_HOUR: "%Y-%m-%d %H:%M", UsageStep.DAY: "%Y-%m-%d", UsageStep.MONTH: "%Y-%m"}
_HEADINGS = {
    "en": ("start", "kwh", "provisional", "complete"),
    "ja": ("開始", "使用量（kWh）", "速報値", "欠測なし"),
}

_BY_BILL = "BILL"
_PERIOD_HEADINGS = {
    "en": ("bill_month", "period_start", "period_end", "kwh"),
    "ja": ("請求月", "前回検針日", "今回検針日", "使用量（kWh）"),
}

contract_receipts = children(RECEIPTS, "contract_id", receipts.BY_DAY)


async def has_receipt(root: Payment, info: Info) -> bool:
    return await load(info.context, RECEIPTS, root.id) is not None


async def _heading(context: Context, contract_id: str) -> Heading:
    contract = await context.read(CONTRACTS.get, context.scope, contract_id)
    customer = await context.read(CUSTOMERS.get, context.scope, Kind.CUSTOMER.id(contract.customer_id))
    issuer = (await context.read(issuers.current)).get(contract.retailer)
    return Heading(contract, customer.name, issuer, context.moment.today)


async def receipt(context: Context, payment_id: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    found = await context.read(RECEIPTS.get, context.scope, payment_id)
    heading = await _heading(context, Kind.CONTRACT.id(found.contract_id))
    applied = await context.read(receipts.applied, found.id)
    invoices = await context.read(HEADS.by_ids, context.scope, list(applied))
    paid = [(invoices[key], yen) for key, yen in applied.items()]
    pdf = await asyncio.to_thread(
        receipt_pdf, heading, payment_id, found.paid_on, found.amount, found.method, paid
    )
    return Download(f"receipt-{payment_id}.pdf", pdf)


async def year_statement(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    contract_id, _, written = name.partition(".")
    heading = await _heading(context, contract_id)
    if not re.fullmatch("2[0-9]{3}", written):
        raise BAD_NAME(example=f"{contract_id}.2025.pdf")
    contract, year = heading.contract, int(written)
    billed = receipts.billed_to(contract.customer_id, contract.id, year)
    paid = ALL.equal(contract_id=contract.id).within("paid_on", date(year, 1, 1), date(year, 12, 31))
    invoices = await context.read(HEADS.find, context.scope, billed)
    payments = [(one.paid_on, one.amount) for one in await context.read(RECEIPTS.find, context.scope, paid)]
    pdf = await asyncio.to_thread(year_pdf, heading, year, invoices, payments)
    return Download(f"statement-{contract_id}-{year}.pdf", pdf)


async def usage_table(context: Context, name: str) -> Download:
    """The name has the arguments of `usage`. The step BILL lists the meter periods read in those days."""
    context.caller.require(Right.READ_CONTRACTS)
    contract_id, *rest = name.split(".")
    contract = await context.read(CONTRACTS.get, context.scope, contract_id)
    if len(rest) != 3 or rest[0] not in (*_STARTS, _BY_BILL):
        raise BAD_NAME(example=f"{contract_id}.DAY.2025-01-01.2025-02-01.csv")
    step, first, until = rest[0], dates.day(rest[1]), dates.day(rest[2])
    check_day(first, "from_day")
    check_day(until, "end_day")
    table = await (
        _by_period(context, contract, first, until)
        if step == _BY_BILL
        else _by_step(context, contract, first, until, UsageStep(step))
    )
    return Download(f"usage-{contract_id}-{step.lower()}-{first}.csv", b"".join(table))


async def _by_step(
    context: Context, contract: Contract, first: date, until: date, step: UsageStep
) -> Iterator[bytes]:
    rows = (
        (one.start.strftime(_STARTS[step]), one.kwh, int(one.provisional), int(one.complete))
        for one in await context.read(series, contract, first, until, step)
    )
    return write_table(_HEADINGS[context.language], rows)


async def _by_period(context: Context, contract: Contract, first: date, until: date) -> Iterator[bytes]:
    read = ALL.equal(contract_id=contract.id).within("period_end", first, until - ONE_DAY)
    periods = await context.read(PERIODS.find, context.scope, read, BY_START)
    rows = ((one.bill_month, one.period_start, one.period_end, one.kwh) for one in periods)
    return write_table(_PERIOD_HEADINGS[context.language], rows)


DOWNLOADS: dict[str, Fetch] = {
    "/receipts/{name}.pdf": receipt,
    "/year-statements/{name}.pdf": year_statement,
    "/usage/{name}.csv": usage_table,
}
