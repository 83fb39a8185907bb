"""What is unpaid, by age, down to the invoices."""

from datetime import date
from itertools import zip_longest

from starlette.responses import Response

from console.kit import Visit, nodes, page

_INVOICES = """query($from: Int, $to: Int, $after: String) {
    unpaidInvoices(fromDays: $from, toDays: $to, first: 30, after: $after) {
        edges { node { id number billMonth dueOn acceleratedTo total unpaid
            contract { id paymentMethod customer { name phone } } } }
        pageInfo { hasNextPage endCursor } } }"""


@page("/arrears")
async def arrears(visit: Visit) -> Response:
    found = (await visit.query("{ arrears { fromDays invoices amount } }"))["arrears"]
    bands = [
        band | {"toDays": older and older["fromDays"] - 1} for band, older in zip_longest(found, found[1:])
    ]
    chosen = next((band for band in bands if str(band["fromDays"]) == visit.param("from")), None)
    ages = {"from": chosen["fromDays"], "to": chosen["toDays"]} if chosen else {"from": 1}
    invoices = (await visit.query(_INVOICES, **ages))["unpaidInvoices"]
    for invoice in nodes(invoices):
        invoice["due"] = invoice["acceleratedTo"] or invoice["dueOn"]
        invoice["days"] = max(0, (visit.today - date.fromisoformat(invoice["due"])).days)
    return visit.render("receivables/arrears/list.html", bands=bands, chosen=chosen, invoices=invoices)
