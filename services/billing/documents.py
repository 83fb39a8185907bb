"""Gathers what invoices print, from records that never change."""

import re
from collections.abc import Sequence

from db.billing import documents
from db.billing.invoices import HEADS, INVOICES
from db.billing.issuers import ISSUERS
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import DETAILS
from db.core.connection import Connection
from domain.access.rights import EVERYTHING, Scope
from domain.billing.invoice import Invoice, InvoiceKind
from domain.ids import Kind
from formats.pdf import Statement
from formats.pdf.invoices import CHART_MONTHS
from services.billing.prices import recorded_prices

_NUMBER = re.compile(r"([A-Za-z]{1,6})-([0-9]{1,18})")


async def statement_of(conn: Connection, scope: Scope, name: str) -> Statement:
    """By id or number. One addressed to a customer outside the scope is not found, as it names them."""
    if number := _NUMBER.fullmatch(name):
        found = await INVOICES.find(conn, scope, documents.numbered(number[1].upper(), int(number[2])))
    else:
        found = [await INVOICES.get(conn, scope, name)]
    if not (found and await DETAILS.by_ids(conn, scope, [found[0].recipient_id])):
        raise Kind.INVOICE.not_found(name)
    return (await statements(conn, found))[0]


async def statements(conn: Connection, invoices: Sequence[Invoice]) -> list[Statement]:
    issuers = await ISSUERS.by_ids(conn, EVERYTHING, [i.issuer_id for i in invoices if i.issuer_id])
    recipients = await DETAILS.by_ids(conn, EVERYTHING, [i.recipient_id for i in invoices])
    contracts = await CONTRACTS.by_ids(conn, EVERYTHING, [i.contract_id for i in invoices])
    cancelled = await HEADS.by_ids(conn, EVERYTHING, [i.cancels_id for i in invoices if i.cancels_id])
    # A credit note records no tariff version of its own, so it takes that of the bill it cancels.
    rated = {i.id: cancelled.get(i.cancels_id or 0, i) for i in invoices}
    prices = await recorded_prices(conn, rated.values())
    plans = {key: prices[bill.id].catalog.plan(bill.plan) for key, bill in rated.items() if bill.id in prices}
    areas = {i.id: plans[i.id].rules.area for i in invoices if i.kind is InvoiceKind.BILL and i.id in plans}
    usage = await documents.usage_until(conn, list(areas), CHART_MONTHS)
    wheeling = await documents.wheeling_at_issue(conn, areas)
    return [
        Statement(
            invoice=invoice,
            issuer=issuers.get(invoice.issuer_id or 0),
            name=recipients[invoice.recipient_id].name,
            address=recipients[invoice.recipient_id].address,
            supply_point=contracts[invoice.contract_id].supply_point,
            plan=plans.get(invoice.id),
            cancels=cancelled.get(invoice.cancels_id or 0),
            usage=usage.get(invoice.id, {}),
            wheeling=wheeling.get(invoice.id),
        )
        for invoice in invoices
    ]
