"""Payment at a convenience store (コンビニ収納): the agent's reports stop the chasing and book the money."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from db.accounting.agents import AGENTS
from db.arrears import letters
from db.billing.invoices import HEADS
from db.collection.slips import SLIP_PAYMENTS, agents
from db.contracts import contracts
from db.core.repository import ALL
from db.imports.spool import Item
from domain.access.rights import EVERYTHING
from domain.accounting.agents import CollectionAgent, ReceiptRoute, agent_for
from domain.billing.invoice import Invoice
from domain.collection.payment_details import BankAccount
from domain.collection.payment_methods import PaymentMethod
from domain.collection.results import pending_flags
from domain.collection.slips import SlipPayment, SlipState, slip_number
from domain.money import whole_yen
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables import payments
from domain.receivables.account import Account
from domain.receivables.records import Payment
from formats.slips import SLIP_RESULTS
from formats.tables import open_table
from services.collection.slips import unconfirmed_key
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Facts, Importer, table_items
from services.receivables.books import Books

NOT_OUR_SLIP = Cause(
    "unknown_slip",
    ErrorCode.NOT_FOUND,
    "Yakkan did not issue the slip {number}. If an old system did, record the payment by hand.",
    "払込票 {number} は Yakkan が発行したものではありません。"
    "旧システムの払込票であれば、入金を手入力してください。",
)
OTHER_AMOUNT = Cause(
    "slip_other_amount",
    ErrorCode.INVALID_INPUT,
    "The row says {amount:,} yen, but its barcode says {coded:,}.",
    "金額は {amount:,}円ですが、バーコードの金額は {coded:,}円です。",
)
CORRECTED_TWICE = Cause(
    "slip_corrected_twice",
    ErrorCode.CONFLICT,
    "Another row gave this payment as {known:,} yen, and the file does not say which is later. Ask the "
    "agent; if this row is right, reverse the payment and record it by hand.",
    "この入金は別の行で {known:,}円とされており、どちらが新しいか分かりません。収納代行会社に確認し、"
    "この行が正しければ、入金を取り消して手入力してください。",
)
WHICH_PAYMENT = Cause(
    "slip_which_payment",
    ErrorCode.CONFLICT,
    "This slip was paid {count} times on {day}, and the row does not say which payment it means. Fill in "
    "its time and store.",
    "この払込票は {day} に{count}回支払われており、どの入金の行か分かりません。"
    "収納時刻と店舗を入力してください。",
)
TAKEN_AS_ONE = Cause(
    "slip_taken_as_one",
    ErrorCode.CONFLICT,
    "Two rows confirm {amount:,} yen for one slip on {day}, and one lacks the time or the store. It is "
    "booked once. Ask the agent, and record a second payment by hand if there was one.",
    "{day} の同じ払込票の確報（{amount:,}円）が2行あり、一方は時刻か店舗が空欄です。1件の入金としました。"
    "収納代行会社に確認し、2回の入金であれば手入力してください。",
)
CONFIRMED_AND_CANCELLED = Cause(
    "slip_confirmed_and_cancelled",
    ErrorCode.CONFLICT,
    "A slip's payment of {amount:,} yen on {day} was both confirmed and cancelled, so it is not booked. Ask "
    "the agent, and record it by hand if the money came.",
    "{day} の払込票の入金（{amount:,}円）に確報と取消の両方が届いたため、入金としていません。"
    "収納代行会社に確認し、入金があれば手入力してください。",
)


class ConvenienceStore:
    method = PaymentMethod.CONVENIENCE_STORE
    import_kind = "slip-results"

    async def is_set_up(self, work: UnitOfWork, retailer: str, account: BankAccount | None) -> bool:
        return (await agents(work.conn, sandbox=work.moment.sandbox))(retailer) is not None

    def importer(self) -> Importer:
        return Importer(_read, _apply, (SLIP_RESULTS,))


def _read(path: Path, facts: Facts) -> Iterator[Item]:
    """Keys each row by its slip and day, so that the reports of one payment meet. The barcode's day is left
    out, since the post office changes it."""
    with open_table(path, SLIP_RESULTS) as table:
        for item in table_items(table, facts):
            if row := item.value:
                item = item._replace(key=f"{row['barcode'][13:30]}:{row['paid_on']}")
            yield item


def _invoice_id(item: Item) -> int:
    return int(item.value["barcode"][17:29])


async def _apply(chunk: Chunk) -> None:
    work, conn = chunk.work, chunk.work.conn
    invoices = await HEADS.by_ids(conn, EVERYTHING, [_invoice_id(item) for item in chunk.items])
    locked = await contracts.locked(conn, list({invoice.contract_id for invoice in invoices.values()}))
    stored = await SLIP_PAYMENTS.find(conn, EVERYTHING, ALL.among("contract_id", [one.id for one in locked]))
    latest, filled_in = _latest_reports(chunk, invoices, stored)
    books = await Books.open(
        work,
        locked,
        whole=[report.contract_id for _, report in latest if report.payment_id],
        paid_on=min((report.paid_on for _, report in latest), default=None),
    )
    booked, holders = [], await AGENTS.find(conn, EVERYTHING)
    for item, report in sorted(latest, key=lambda pair: pair[1].paid_on):
        try:
            booked.append((report, _book(chunk, books.accounts[report.contract_id], report, holders)))
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    await books.save()
    saved = [report._replace(payment_id=payment.id if payment else None) for report, payment in booked]
    await SLIP_PAYMENTS.insert(conn, [one for one in saved if not one.id])
    await SLIP_PAYMENTS.update(conn, [*filled_in, *(one for one in saved if one.id)])
    await work.close_flags([unconfirmed_key(one.id) for one in saved if one.id])
    notified = (item for item, report in latest if report.state is SlipState.NOTIFIED)
    await letters.withdraw_outdated_of(conn, [invoices[_invoice_id(item)].contract_id for item in notified])


@dataclass
class _Known:
    """One payment as its reports so far have it."""

    report: SlipPayment
    item: Item | None = None
    """The row that gave it this state, unless that was stored already."""


def _latest_reports(
    chunk: Chunk, invoices: dict[int, Invoice], stored: Sequence[SlipPayment]
) -> tuple[list[tuple[Item, SlipPayment]], list[SlipPayment]]:
    """Returns the highest report of each payment where that is news, and the other stored payments whose
    time or store has become known."""
    known: dict[int, list[_Known]] = defaultdict(list)
    for one in stored:
        known[one.place].append(_Known(one))
    for item in chunk.items:
        try:
            report = _checked(chunk, item, invoices.get(_invoice_id(item)))
            if same := _same_payment(known[report.place], report):
                _merge(chunk, same, item, report)
            else:
                known[report.place].append(_Known(report, item))
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    every, before = [one for of_place in known.values() for one in of_place], set(stored)
    filled_in = [one.report for one in every if not one.item and one.report not in before]
    return [(one.item, one.report) for one in every if one.item], filled_in


def _same_payment(known: Sequence[_Known], report: SlipPayment) -> _Known | None:
    exact = [one for one in known if one.report.key == report.key]
    found = exact or [one for one in known if one.report.key_with(report)]
    if len(found) > 1 and any(report.state.outranks(one.report.state) for one in found):
        raise WHICH_PAYMENT(field="time", count=len(found), day=report.paid_on)
    return found[0] if found else None


def _merge(chunk: Chunk, same: _Known, item: Item, report: SlipPayment) -> None:
    known, amount, day = same.report, report.amount, report.paid_on
    if known.state is report.state and known.amount != report.amount:
        raise CORRECTED_TWICE(field="amount", known=known.amount)
    key, states = known.key_with(report) or known.key, (known.state, report.state)
    if SlipState.CANCELLED in states and any(state.is_money for state in states):
        chunk.work.flag(
            report.contract_id, CONFIRMED_AND_CANCELLED.problem(amount=amount, day=day), f"slip:{key}"
        )
    elif known.state is report.state and known.state.is_money and known.key != report.key:
        chunk.work.flag(report.contract_id, TAKEN_AS_ONE.problem(amount=amount, day=day), f"slip twice:{key}")
    is_news = report.state.outranks(known.state)
    if same.item or not is_news:
        chunk.progress.add({"unchanged": 1})
    if is_news:
        same.report, same.item = report._replace(id=known.id, payment_id=known.payment_id), item
    same.report = same.report._replace(key=key)


def _checked(chunk: Chunk, item: Item, invoice: Invoice | None) -> SlipPayment:
    row = item.value
    number, coded, state = row["barcode"][13:29], int(row["barcode"][37:43]), row["kind"]
    if not invoice or number != slip_number(invoice.contract_id, invoice.id):
        raise NOT_OUR_SLIP(field="barcode", number=number)
    amount = whole_yen(row["amount"], "amount")
    if amount != coded and state is not SlipState.CORRECTED:
        raise OTHER_AMOUNT(field="amount", amount=amount, coded=coded)
    check_past_day(row["paid_on"], chunk.work.today, "paid_on")
    key = ":".join((item.key, *((row[name] or "").lstrip("0") for name in ("time", "chain", "store"))))
    return SlipPayment(0, key, invoice.contract_id, invoice.place, row["paid_on"], amount, state, None)


def _book(
    chunk: Chunk, account: Account, report: SlipPayment, holders: Sequence[CollectionAgent]
) -> Payment | None:
    """Reverses what an earlier report booked, and books this one to the same place if it is money."""
    agent_id = agent_for(holders, account.contract.retailer, ReceiptRoute.SLIP)
    if report.payment_id:
        agent_id = account.whole.payment(report.payment_id).agent_id
    if report.payment_id and not account.whole.payment(report.payment_id).reversed:
        payments.reverse(account, report.payment_id, "払込票の取消・訂正")
    outcome = f"slips_{report.state.lower()}"
    chunk.progress.add({outcome: 1, f"{outcome}_yen": report.amount})
    if not report.state.is_money:
        return None
    payment = payments.pay(account, report.amount, report.paid_on, note="払込票", agent_id=agent_id)
    chunk.work.exception_items += pending_flags(account, payment)
    return payment
