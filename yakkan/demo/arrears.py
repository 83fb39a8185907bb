"""The demo's ladder, its arrangements with customers who are overdue, and its payments at stores."""

from datetime import date, timedelta

from domain.arrears.arrangements import monthly
from domain.arrears.ladder import DEFAULT_STEPS, Step, StepAction
from resolvers.core.pagination import nodes
from yakkan.cli.session import Session
from yakkan.demo.steps import load, table

_DEBTORS = "{ debtors(first: 8) { edges { node { retailer customer { id } standing { total } } } } }"
_UNPAID = """{ unpaidInvoices(toDays: 0, first: 100) {
    edges { node { slip { barcode amount } contract { id paymentMethod } } } } }"""


async def set_ladder(session: Session) -> None:
    """Sets the default ladder, with slips too. Its call is earlier, so that a debtor ends there."""
    steps = [one._replace(days=30) if one.action is StepAction.CALL else one for one in DEFAULT_STEPS]
    steps = sorted((*steps, Step(25, StepAction.SLIP)))
    given = [{"days": one.days, "action": one.action, "fromAmount": one.from_amount} for one in steps]
    await session.mutate("setLadder", steps=given)


async def pay_at_stores(session: Session, today: date) -> None:
    """Moves three contracts to slips. One has a store's 速報, and one its 確報."""
    unpaid = (one["contract"] for one in nodes(await session.query(_UNPAID)))
    moved = [*dict.fromkeys(one["id"] for one in unpaid if one["paymentMethod"] == "BANK_TRANSFER")][:3]
    for contract in moved:
        await session.mutate("setPaymentDetails", contractId=contract, paymentMethod="CONVENIENCE_STORE")
    slips = [one["slip"] for one in nodes(await session.query(_UNPAID)) if one["slip"]]
    at = {"paid_on": today, "time": "0930", "chain": "010", "store": "0000001"}
    rows = [{"kind": kind, **slip, **at} for kind, slip in zip(("01", "02"), slips[:2], strict=True)]
    await load(session, "slip-results", "slip-results.csv", table(rows))


async def make_arrangements(session: Session, today: date) -> None:
    """Makes one of each kind, for every other debtor, so that the rest stay on the ladder."""
    found = nodes(await session.query(_DEBTORS))[::2]
    collected, paying, disputing, promising = (
        {"customerId": one["customer"]["id"], "retailer": one["retailer"]} for one in found
    )
    soon = today + timedelta(10)
    parts = monthly(int(found[1]["standing"]["total"]), 3, soon)
    instalments = [{"dueOn": one.due_on, "amount": one.amount} for one in parts]
    await session.mutate("handToCollector", debtors=[collected])
    await session.mutate("agreeInstalments", instalments=instalments, **paying)
    await session.mutate("holdForDispute", note="見本: 計量器を確認中", **disputing)
    await session.mutate("recordPromise", dueOn=soon, **promising)
