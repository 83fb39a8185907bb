"""The letters of the ladder's steps: all that is overdue, how to pay it, and any slips."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

from db.billing import issuers
from db.collection import slips
from db.collection.slips import PAYABLES
from db.contracts.contracts import CONTRACTS, payer_codes_of
from domain.access.rights import EVERYTHING
from domain.arrears.debtors import Debtor, Overdue
from domain.arrears.ladder import StepAction, StepTaken
from domain.billing.issuers import Issuer
from domain.collection.instructions import PAYER_CODE, as_text, contact, instructions
from domain.collection.payment_methods import FALLBACK_METHOD, METHODS, PaymentMethod
from domain.collection.slips import Payable, Slip, SlipAgent, slip_of
from domain.contracts.contract import Contract
from domain.notices.figures import written
from domain.notices.notice import Demand, NewNotice, NoticeKind
from services.core.runtime import UnitOfWork

DAYS_TO_PAY = timedelta(14)
"""How long a warning gives the customer to pay, and how long a letter's slip must still be good for."""
_EACH_CONTRACT = "複数のご契約の分を含みます。お振込みは請求書ごとに分けてください。"
_COLLECTED_AGAIN = "ご入金を確認できない場合は、次回の口座振替・カード請求に含めることがあります。"
_OLDEST_FIRST = "これまでのご入金は、古いご請求から順に充当しています。"
_ENCLOSED = "払込票を同封します。同じ請求書番号の払込票がお手元にある場合は、同封のものだけをお使いください。"
_FROM_THE_AGENT = (
    "払込票は別便でお送りしています。同じ請求書番号のものが複数ある場合は、最新のものをお使いください。"
)


@dataclass
class LetterWriter:
    """Holds what the letters to some debtors draw on, so that it is read once for them all."""

    work: UnitOfWork
    contracts: Mapping[int, Contract]
    senders: Mapping[str, Issuer]
    payer_codes: Mapping[int, str]
    payables: dict[int, Payable]
    agent_of: Callable[[str], SlipAgent | None]
    demanded: set[tuple[NoticeKind, date, int]]
    """What the notices gathered so far ask for."""

    @classmethod
    async def open(cls, work: UnitOfWork, debtors: Sequence[Debtor]) -> "LetterWriter":
        conn, debts = work.conn, [debt for one in debtors for debt in one.debts]
        contract_ids = list({debt.contract_id for debt in debts})
        return cls(
            work,
            await CONTRACTS.by_ids(conn, EVERYTHING, contract_ids),
            await issuers.current(conn),
            await payer_codes_of(conn, contract_ids),
            await PAYABLES.by_ids(conn, EVERYTHING, [debt.invoice_id for debt in debts]),
            await slips.agents(conn, sandbox=work.moment.sandbox),
            {one for notice in work.notices for one in _demands(notice)},
        )

    async def write(self, debtor: Debtor, step: StepTaken) -> None:
        """Writes one letter for all that is chased. It is filed with the contract of the oldest debt."""
        debts, warning = debtor.chased, step.action is StepAction.WARNING
        sent = await self._send_slips(debts) if step.action is StepAction.SLIP else []
        agent = self.agent_of(step.retailer)
        enclosed = bool(sent and agent and not agent.printed_by_agent)
        remarks = [_ENCLOSED if enclosed else _FROM_THE_AGENT] if sent else []
        if len({debt.contract_id for debt in debts}) > 1:
            remarks.append(_EACH_CONTRACT)
        if any(METHODS[self.contracts[debt.contract_id].payment_method].needs for debt in debts):
            remarks.append(_COLLECTED_AGAIN)
        at_store = bool(sent) or any(self._slip_in_hand(debt) for debt in debts)
        method = PaymentMethod.CONVENIENCE_STORE if at_store else FALLBACK_METHOD
        rows = [debt_row(d.number, d.due_on, d.unpaid, self.payer_codes.get(d.contract_id)) for d in debts]
        figures = {
            "invoice": debts[0].number + (f" ほか{len(debts) - 1}件" if len(debts) > 1 else ""),
            "unpaid": step.amount,
            "due_on": debts[-1].due_on,
            "pay_by": step.taken_on + DAYS_TO_PAY,
            "detail": "\n".join((*rows, _OLDEST_FIRST)),
            "how_to_pay": how_to_pay(method, self.senders.get(step.retailer), *remarks),
        }
        contract = self.contracts[debts[0].contract_id]
        rules = self.work.catalog.on(contract.plan, self.work.today).rules
        letter = NewNotice(
            contract,
            NoticeKind.TERMINATION_WARNING if warning else NoticeKind.REMINDER,
            step.taken_on,
            figures,
            (rules.termination if warning else rules.reminder).clause,
            in_writing=warning or enclosed,
            also=(NoticeKind.OVERDUE_LIST,),
            demand=Demand([debt.invoice_id for debt in debts], step.amount, enclosed),
        )
        # An invoice that a deposit may pay gets a reminder of its own, unless that day's letter names it.
        own, notices = _demands(letter), self.work.notices
        if own & self.demanded:
            notices[:] = [one for one in notices if not own & _demands(one)]
        notices.append(letter)
        self.demanded |= own

    def _slip(self, debt: Overdue) -> Slip | None:
        """Returns the slip that is out for a debt, if there is still time to pay it."""
        slip = slip_of(self.payables[debt.invoice_id], self.agent_of(debt.retailer))
        return slip if slip and slip.last_day >= self.work.today + DAYS_TO_PAY else None

    def _slip_in_hand(self, debt: Overdue) -> bool:
        """The slip of an invoice that has been paid in part may ask for too much."""
        slip = self._slip(debt)
        return bool(slip and slip.amount == slip.invoice.total)

    async def _send_slips(self, debts: Sequence[Overdue]) -> list[Slip]:
        """Issues a slip for each debt that can have one and has none that lasts. Returns all their slips."""
        conn, today, sent, new = self.work.conn, self.work.today, [], []
        for debt in debts:
            agent, payable = self.agent_of(debt.retailer), self.payables[debt.invoice_id]
            # An agent sends only what is newly issued, so a changed amount needs a new issue there.
            lasts = self._slip_in_hand(debt) if agent and agent.printed_by_agent else self._slip(debt)
            issued = payable if lasts else payable.issued_anew(today)
            if slip := slip_of(issued, agent):
                sent.append(slip)
                new += [] if lasts else [payable]
                self.payables[payable.id] = issued
        await slips.issue(conn, new, today)
        await slips.mark_sent(conn, sent)
        return sent


def _demands(notice: NewNotice) -> set[tuple[NoticeKind, date, int]]:
    return {(notice.kind, notice.dated_on, key) for key in notice.demand.invoice_ids or ()}


def debt_row(number: str, due_on: date, unpaid: int, payer_code: str | None) -> str:
    code = f"　{PAYER_CODE} {payer_code}" if payer_code else ""
    return f"{number}　お支払期日 {written(due_on)}　{unpaid:,}円{code}"


def how_to_pay(method: PaymentMethod, issuer: Issuer | None, *remarks: str) -> str:
    """An overdue debt is paid by hand, so a method that collects it gives way to a transfer."""
    rows = instructions(FALLBACK_METHOD if METHODS[method].needs else method, issuer)
    return "\n".join((as_text(rows), *remarks, *([as_text(contact(issuer))] if issuer else [])))
