"""Shows what a mutation would do to a contract's account, by rehearsing it."""

from collections import Counter

from console.kit.actions import Facts, Input
from console.kit.visit import Visit
from resolvers.core.pagination import nodes

ACCOUNT_EFFECT = "receivables/effect_account.html"
_ACCOUNT = """query($id: ID!) { contract(id: $id) {
    balance depositBalance refundDue waitingCharges { line { label amount } }
    deposits { id payment { paidOn amount } }
    payments(first: 24, reverse: true) { edges { node { id kind amount } } }
    meterPeriods(first: 1, reverse: true) { edges { node { id periodEnd } } }
    invoices(first: 24, reverse: true) { edges { node { id kind billMonth total unpaid dueOn } } } } }"""
_PENDING = """query($id: ID!, $amount: Decimal) { pendingCollections(contractId: $id, amount: $amount) {
    amount batch { id method state collectOn } } }"""


async def on_account(visit: Visit, mutation: str, given: Input, contract_id: str | None = None) -> Facts:
    """Previews an action's effect on a contract's account, for the template ACCOUNT_EFFECT."""
    contract_id = contract_id or given["contractId"]
    async with visit.rehearsal() as trial:
        before = await trial.record(_ACCOUNT, id=contract_id)
        await trial.mutate(mutation, given)
        after = await trial.record(_ACCOUNT, id=contract_id)
    unpaid = {invoice["id"]: invoice["unpaid"] for invoice in nodes(before["invoices"])}
    touched = [
        invoice | {"was": unpaid.get(invoice["id"])}
        for invoice in reversed(nodes(after["invoices"]))
        if invoice["unpaid"] != unpaid.get(invoice["id"])
    ]
    waiting = [one["line"] for one in after["waitingCharges"] if one not in before["waitingCharges"]]
    dropped = [one["line"] for one in before["waitingCharges"] if one not in after["waitingCharges"]]
    changes = {"touched": touched, "waiting": waiting, "dropped": dropped, **_entered(before, after)}
    return {"before": before, "after": after, **changes, **await _pending(visit, mutation, given)}


def _entered(before: Facts, after: Facts) -> Facts:
    """Returns what the balances do not show: write-offs, waivers, a deposit's source and a widened period."""
    forgiven = Counter[str]()
    for payment in nodes(after["payments"]):
        if payment["kind"] in ("WRITE_OFF", "WAIVER") and payment not in nodes(before["payments"]):
            forgiven[payment["kind"]] += int(payment["amount"])
    ends = {period["id"]: period["periodEnd"] for period in nodes(before["meterPeriods"])}
    return {
        "forgiven": {kind: yen for kind, yen in forgiven.items() if yen},
        "taken": [one for one in after["deposits"] if one not in before["deposits"]],
        "widened": [
            period["periodEnd"]
            for period in nodes(after["meterPeriods"])
            if ends.get(period["id"], period["periodEnd"]) != period["periodEnd"]
        ],
    }


async def _pending(visit: Visit, mutation: str, given: Input) -> Facts:
    """Returns the debits and card charges that would collect the same money again."""
    if mutation not in ("recordPayment", "matchTransfer"):
        return {"pendingCollections": []}
    return await visit.query(_PENDING, id=given["contractId"], amount=given["amount"])
