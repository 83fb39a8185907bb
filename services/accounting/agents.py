"""Names the agents that hold customers' money, and records and reverses their payouts."""

from datetime import date
from decimal import Decimal

from db.accounting import agents
from db.accounting.agents import AGENT_PAYOUTS, AGENTS, STANDING
from db.collection import transfers
from db.collection.transfers import TRANSFERS
from db.core.connection import Connection, lock
from db.receivables import ledger
from domain.access.rights import EVERYTHING, Right
from domain.accounting.agents import AgentPayout, AgentStanding, CollectionAgent, ReceiptRoute, standing
from domain.api_inputs import api_input
from domain.collection.statements import LEFT_OUT, EntryKind
from domain.collection.transfers import Transfer, TransferState
from domain.ids import Id, Kind
from domain.money import LARGEST_AMOUNT, ZERO, whole_yen
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.receivables.payments import REVERSED_ALREADY
from domain.texts import text
from formats import journals
from services.collection.transfers import exclude, undo_payout
from services.core.commands import command
from services.core.runtime import UnitOfWork

NAME_TAKEN = Cause(
    "agent_name_taken",
    ErrorCode.CONFLICT,
    "There is an agent called {name} already; change that one.",
    "「{name}」は登録済みです。そちらを変更してください。",
)
ROUTE_TAKEN = Cause(
    "route_taken",
    ErrorCode.CONFLICT,
    "{name} takes some of those receipts already; take them off that agent first.",
    "その入金の一部は「{name}」の扱いになっています。先にそちらから外してください。",
)
NEEDS_FIGURES = Cause(
    "payout_needs_figures",
    ErrorCode.INVALID_INPUT,
    "Give either a row of a statement, or the day and the amount.",
    "入出金明細の行か、入金日と入金額のどちらか一方を指定してください。",
)
NOTHING_PAID = Cause(
    "empty_payout",
    ErrorCode.INVALID_INPUT,
    "That would post nothing; give an amount or a fee.",
    "計上する金額がありません。入金額か手数料を入力してください。",
)
THROUGH_TOO_LATE = Cause(
    "payout_before_receipts",
    ErrorCode.INVALID_INPUT,
    "A payout of {day} cannot be for receipts of a later day.",
    "締め日は入金日（{day}）以前にしてください。",
)
RECORDED_ALREADY = Cause(
    "payout_recorded",
    ErrorCode.CONFLICT,
    "That money is recorded already, as {id}. If that is wrong, use reverseAgentPayout first.",
    "この入金は {id} として登録済みです。誤りであれば、先に reverseAgentPayout で取り消してください。",
)
NOT_A_PAYOUT = Cause(
    "not_a_payout",
    ErrorCode.CONFLICT,
    "{id} is {state}, or some of it has paid a contract. Only a row that is wholly excluded or in suspense "
    "can be a payout.",
    "振込 {id} は契約に充当済みか、返金・取消済みです（状態: {state}）。"
    "全額が除外か仮受金の行だけを登録できます。",
)


async def standing_of(conn: Connection, agent: CollectionAgent) -> AgentStanding:
    payouts = await AGENT_PAYOUTS.find(conn, EVERYTHING, STANDING.equal(agent_id=agent.id))
    return standing(agent, payouts, await agents.receipts(conn, agent.id))


@api_input("SetCollectionAgentInput")
class SetCollectionAgent:
    """A card processor or a collection agent (収納代行), and the receipts that it holds."""

    agent_id: Id | None = None
    """The one to change. Left out: a new one."""
    name: str
    """Its name, which is also its sub-account in the journal."""
    retailer: str | None = None
    """Left out: every retailer that has no agent of its own for a route."""
    routes: list[ReceiptRoute]
    """With none, later receipts go straight to the bank again."""


@command(Right.ADMINISTER, "set_collection_agent")
async def set_collection_agent(work: UnitOfWork, request: SetCollectionAgent) -> Id:
    """Has receipts that are entered from now on posted as owed by an agent. Earlier ones stay as they are."""
    name = journals.plain(text(request.name, "name", 60), "name")
    routes = [one for one in ReceiptRoute if one in request.routes]
    if request.retailer is not None:
        work.catalog.tariff(request.retailer)
    await lock(work.conn, "collection agents")
    others = {agent.id: agent for agent in await agents.every(work.conn)}
    old = others.pop(Kind.COLLECTION_AGENT.number(request.agent_id or ""), None)
    if request.agent_id and not old:
        raise Kind.COLLECTION_AGENT.not_found(request.agent_id, "agent_id")
    for other in others.values():
        if other.name == name:
            raise NAME_TAKEN(field="name", name=name)
        if other.retailer == request.retailer and set(other.routes) & set(routes):
            raise ROUTE_TAKEN(field="routes", name=other.name)
    new = CollectionAgent(
        old.id if old else 0, name, request.retailer, routes, old.since if old else work.today
    )
    if old:
        await AGENTS.update(work.conn, [new])
    return Kind.COLLECTION_AGENT.id(new.id or await AGENTS.insert_one(work.conn, new))


@api_input("RecordAgentPayoutInput")
class RecordAgentPayout:
    """What an agent paid in, as its own statement gives it. Amounts are in whole yen."""

    agent_id: Id
    """The agent."""
    through: date
    """The last day of the receipts that it is for (締め日)."""
    transfer_id: Id | None = None
    """Its row on a bank statement, excluded or in suspense. That gives the day and the amount."""
    paid_on: date | None = None
    """Without a row, the day on which it reached the bank."""
    amount: Decimal | None = None
    """Without a row, what reached the bank. It is negative if the agent took money out."""
    fee: Decimal = ZERO
    """The taxed fees that the agent kept, with their tax. Negative for fees that it gave back."""
    exempt_fee: Decimal = ZERO
    """The fees that bear no tax (非課税), as a card company's often do."""
    booked_before: Decimal = ZERO
    """The receipts in it that were posted straight to the bank, before the agent was set."""


@command(Right.OPERATE, "record_agent_payout")
async def record_agent_payout(work: UnitOfWork, request: RecordAgentPayout) -> Id:
    """Clears what an agent owes by a payout and its fees. One that disagrees is recorded, and marked."""
    await transfers.lock_all(work.conn)
    agent = await AGENTS.get(work.conn, work.scope, request.agent_id)
    row, typed = None, (request.paid_on, request.amount)
    if request.transfer_id and typed == (None, None):
        row = await _statement_row(work, request.transfer_id)
        day, amount = row.paid_on, row.amount
    elif not request.transfer_id and request.paid_on and request.amount is not None:
        day, amount = request.paid_on, whole_yen(request.amount, "amount", low=-LARGEST_AMOUNT)
    else:
        raise NEEDS_FIGURES(field="amount")
    check_past_day(day, work.today, "paid_on")
    check_past_day(request.through, work.today, "through")
    if request.through > day:
        raise THROUGH_TOO_LATE(field="through", day=day)
    fee, exempt_fee, before = (
        whole_yen(getattr(request, name), name, low=-LARGEST_AMOUNT)
        for name in ("fee", "exempt_fee", "booked_before")
    )
    row_id = row.id if row else None
    new = AgentPayout(0, agent.id, day, request.through, amount, fee, exempt_fee, before, row_id, work.today)
    if not (amount or new.postings()):
        raise NOTHING_PAID(field="amount")
    for old in await AGENT_PAYOUTS.find(work.conn, EVERYTHING, STANDING.equal(paid_on=day, amount=amount)):
        if _same_money(old, new):
            raise RECORDED_ALREADY(field="transfer_id" if row else "amount", id=old.public_id)
    new = new._replace(id=await AGENT_PAYOUTS.insert_one(work.conn, new))
    await ledger.post(work.conn, new.postings(), work.today)
    return new.public_id


def _same_money(old: AgentPayout, new: AgentPayout) -> bool:
    """Compares two payouts of one day and amount. Two rows of a statement are two sums of money."""
    if old.transfer_id and new.transfer_id:
        return old.transfer_id == new.transfer_id
    by_hand = not (old.transfer_id or new.transfer_id)
    return old.agent_id == new.agent_id and (old.through == new.through or not by_hand)


async def _statement_row(work: UnitOfWork, transfer_id: Id) -> Transfer:
    """Returns a row that is off the books, taking it out of suspense if it is there."""
    row = await TRANSFERS.get(work.conn, work.scope, transfer_id)
    if row.unmatched == row.amount:
        await exclude(work, [transfer_id], LEFT_OUT[EntryKind.PAYOUT])
    elif row.state is not TransferState.EXCLUDED or await transfers.let_go(work.conn, row) != row.amount:
        raise NOT_A_PAYOUT(field="transfer_id", id=row.public_id, state=row.state)
    return row


@api_input("ReverseAgentPayoutInput")
class ReverseAgentPayout:
    """A payout that was recorded by mistake."""

    payout_id: Id
    """One of an agent's `payouts`."""


@command(Right.OPERATE, "reverse_agent_payout")
async def reverse_agent_payout(work: UnitOfWork, request: ReverseAgentPayout) -> Id:
    """Undoes a payout and its fees in the open month. Its row of a statement can be recorded again."""
    await transfers.lock_all(work.conn)
    payout = await AGENT_PAYOUTS.get(work.conn, work.scope, request.payout_id)
    if payout.reversed_on:
        raise REVERSED_ALREADY(field="payout_id")
    await undo_payout(work, payout)
    return payout.public_id
