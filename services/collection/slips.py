"""Sets a retailer's agent for convenience stores, issues slips, and watches for reports that never come."""

from decimal import Decimal

from db.billing.invoices import HEADS
from db.collection import slips
from db.collection.slips import AGENTS, PAYABLES, SLIP_PAYMENTS
from db.core.repository import ALL
from domain.access.approvals import ApprovalMatter, account_at_stake
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.collection.slips import (
    CONFIRMED_WITHIN,
    DAYS_VALID,
    MOST_YEN,
    NO_AGENT,
    OVER_THE_LIMIT,
    STAMP_FROM,
    SlipAgent,
)
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.texts import shaped
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOT_PAYABLE = Cause(
    "not_payable_at_store",
    ErrorCode.CONFLICT,
    "{number} is paid or cancelled, or its payment is on the way from a debit, a card or a store.",
    "{number} は支払済みか取消済み、または口座振替・カード・コンビニの入金待ちです。",
)
NEVER_CONFIRMED = Cause(
    "slip_never_confirmed",
    ErrorCode.CONFLICT,
    "A store reported {amount:,} yen as paid on {day}, but no 確報 or 取消 has followed, so the invoice is "
    "neither paid nor chased. Get the missing results from the agent, and import them.",
    "{day} の払込票の入金（{amount:,}円）は速報のままで、確報も取消も届いていません。入金にも督促にも"
    "進まないため、収納代行会社から未取込の収納結果を入手して取り込んでください。",
)


@api_input("SetSlipAgentInput")
class SetSlipAgent:
    """What a collection agent has given a retailer."""

    retailer: str
    """Whose agent it is."""
    maker_code: str
    """The agent's own six digits."""
    company_code: str
    """The five digits that the agent gave the retailer."""
    days_valid: int | None = None
    """How long after the due date, or after a later day of issue, stores take a slip. Left out: 60."""
    most_yen: Decimal | None = None
    """The most that a slip can be for. Left out: 300,000."""
    stamp_from: Decimal | None = None
    """The yen without tax from which a revenue stamp is needed. Left out: 50,000."""
    printed_by_agent: bool | None = None
    """True if the agent prints and posts the slips. Left out: they go in the print run and with letters."""


@command(Right.ADMINISTER, "set_slip_agent", approval=ApprovalMatter.OWN_ACCOUNT)
async def set_slip_agent(work: UnitOfWork, request: SetSlipAgent) -> Id:
    """Sets the codes and limits of a retailer's slips. Slips that are out can still be paid."""
    work.catalog.tariff(request.retailer)
    agent = SlipAgent(
        0,
        request.retailer,
        shaped(request.maker_code, "maker_code", "[0-9]{6}", "912345"),
        shaped(request.company_code, "company_code", "[0-9]{5}", "01234"),
        DAYS_VALID if request.days_valid is None else request.days_valid,
        MOST_YEN if request.most_yen is None else whole_yen(request.most_yen, "most_yen"),
        STAMP_FROM if request.stamp_from is None else whole_yen(request.stamp_from, "stamp_from"),
        bool(request.printed_by_agent),
    )
    check_range(agent.days_valid, "days_valid", 0, 730)
    check_range(agent.most_yen, "most_yen", 1, 999_999)
    old = next(reversed(await AGENTS.find(work.conn, work.scope, ALL.equal(retailer=agent.retailer))), None)
    others = "days_valid most_yen stamp_from printed_by_agent"
    work.stake = account_at_stake(request.retailer, old, agent, "maker_code company_code", others)
    made = Kind.SLIP_AGENT.id(await AGENTS.insert_one(work.conn, agent))
    work.audit(made, old and old._asdict(), agent._asdict())
    return made


@api_input("IssueSlipInput")
class IssueSlip:
    """A request for a slip."""

    invoice_id: Id
    """An unpaid invoice, on any way of paying."""


@command(Right.OPERATE, "issue_slip")
async def issue_slip(work: UnitOfWork, request: IssueSlip) -> Id:
    """Issues a slip for what is unpaid of an invoice, or reissues one that was lost or has expired."""
    invoice = await HEADS.get(work.conn, work.scope, request.invoice_id)
    await work.lock_contract(Kind.CONTRACT.id(invoice.contract_id))
    if not (payable := (await PAYABLES.by_ids(work.conn, work.scope, [invoice.id])).get(invoice.id)):
        raise NOT_PAYABLE(field="invoice_id", number=invoice.number)
    if not (agent := (await slips.agents(work.conn, sandbox=work.moment.sandbox))(payable.retailer)):
        raise NO_AGENT(field="invoice_id", retailer=payable.retailer)
    if payable.unpaid > agent.most_yen:
        raise OVER_THE_LIMIT(
            field="invoice_id", most=agent.most_yen, number=invoice.number, unpaid=payable.unpaid
        )
    await slips.issue(work.conn, [payable], work.today)
    return invoice.public_id


def unconfirmed_key(payment_id: int) -> str:
    return f"slip unconfirmed:{payment_id}"


async def flag_unconfirmed(work: UnitOfWork) -> None:
    waiting = slips.unconfirmed(work.today - CONFIRMED_WITHIN)
    for one in await SLIP_PAYMENTS.find(work.conn, EVERYTHING, waiting):
        problem = NEVER_CONFIRMED.problem(amount=one.amount, day=one.paid_on)
        work.flag(one.contract_id, problem, unconfirmed_key(one.id))
