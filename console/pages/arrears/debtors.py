"""Who is overdue and what happens to them next, and what is unpaid by age."""

from datetime import date
from itertools import zip_longest
from typing import Any

from starlette.responses import Response

from console.kit import Visit, nodes, page
from console.kit.visit import retailer_names

ARRANGEMENT = "id kind state madeOn owed instalments { dueOn amount } until note endedOn"
STANDING = f"""retailer total oldestDueOn days pendingAmount pendingOn lastStep {{ action takenOn }}
    nextStep {{ action on }} arrangement {{ {ARRANGEMENT} }}"""

_DEBTORS = f"""query($from: Int, $to: Int, $after: String) {{
    debtors(fromDays: $from, toDays: $to, first: 30, after: $after) {{
        edges {{ node {{ retailer customer {{ id name phone }}
            standing {{ {STANDING} contracts {{ id }} }} }} }}
        pageInfo {{ hasNextPage endCursor }} }} }}"""
_INVOICES = """query($from: Int, $to: Int, $after: String) {
    unpaidInvoices(fromDays: $from, toDays: $to, first: 30, after: $after) {
        edges { node { id number billMonth dueOn acceleratedTo total unpaid
            contract { id paymentMethod customer { name phone } } } }
        pageInfo { hasNextPage endCursor } } }"""


async def _ages(visit: Visit, *, not_due_too: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns what the page shows of the age bands, and the chosen band as a query's variables."""
    found = (await visit.query("{ arrears { fromDays invoices amount } }"))["arrears"]
    bands = [
        band | {"toDays": older and older["fromDays"] - 1} for band, older in zip_longest(found, found[1:])
    ]
    offered = bands[1:] + bands[:1] * not_due_too
    chosen = next((band for band in offered if str(band["fromDays"]) == visit.param("from")), None)
    ages = {"from": chosen["fromDays"], "to": chosen["toDays"]} if chosen else {"from": 1}
    export = {f"{end}Days": days for end, days in ages.items() if days}
    return {"bands": bands, "offered": offered, "chosen": chosen, "export": export}, ages


@page("/arrears")
async def debtors(visit: Visit) -> Response:
    shown, ages = await _ages(visit, not_due_too=False)
    found, names = await visit.query(_DEBTORS, **ages), await retailer_names(visit)
    return visit.render("arrears/debtors.html", path="/arrears", retailers=names, **shown, **found)


@page("/arrears/invoices")
async def unpaid_invoices(visit: Visit) -> Response:
    shown, ages = await _ages(visit, not_due_too=True)
    invoices = (await visit.query(_INVOICES, **ages))["unpaidInvoices"]
    for invoice in nodes(invoices):
        invoice["due"] = invoice["acceleratedTo"] or invoice["dueOn"]
        invoice["days"] = max(0, (visit.today - date.fromisoformat(invoice["due"])).days)
    return visit.render("arrears/invoices.html", path="/arrears/invoices", invoices=invoices, **shown)
