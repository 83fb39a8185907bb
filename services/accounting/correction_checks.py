"""Has `verify` work out again the adjustments, surcharges and 違約金 of a range of contracts."""

from collections.abc import AsyncIterator, Sequence

from db.billing import corrections, penalties
from db.billing.invoices import BILLS, INVOICES
from db.contracts import contracts, facts
from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.records import grouped
from domain.access.rights import EVERYTHING
from domain.accounting.verification.corrections import Arisen, Billing, against_bills
from domain.accounting.verification.problems import GARBLED, UNREADABLE, RecordProblem
from domain.billing.prices import Prices
from domain.ids import Kind
from domain.rating import LineKind
from domain.tariffs.catalog import Catalog
from domain.tariffs.indexes import Indexes
from services.billing.issued_bills import issued_bills
from services.billing.prices import current_prices

CONTRACTS_AT_ONCE = 50
"""Each comes with all its bills."""


async def correction_faults(
    conn: Connection, catalog: Catalog, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    ids = await corrections.contracts_to_verify(conn, first, last)
    for start in range(0, len(ids), CONTRACTS_AT_ONCE):
        for fault in await _faults(conn, catalog, ids[start : start + CONTRACTS_AT_ONCE]):
            yield fault


async def _faults(conn: Connection, catalog: Catalog, ids: Sequence[int]) -> list[RecordProblem]:
    """Halving finds a contract whose records cannot be read."""
    try:
        return await _worked_out(conn, catalog, ids)
    except GARBLED as error:
        if len(ids) == 1:
            return [RecordProblem(Kind.CONTRACT.id(ids[0]), UNREADABLE.problem(reason=type(error).__name__))]
    half = len(ids) // 2
    return await _faults(conn, catalog, ids[:half]) + await _faults(conn, catalog, ids[half:])


async def _worked_out(conn: Connection, catalog: Catalog, ids: Sequence[int]) -> list[RecordProblem]:
    found = await INVOICES.find(conn, EVERYTHING, BILLS.among("contract_id", ids))
    bills = grouped(sorted(found, key=lambda bill: str(bill.bill_month)), lambda bill: bill.contract_id)
    issued = await issued_bills(conn, catalog, [bill for bill in found if not bill.cancelled])
    changes, known = await contracts.changes_of(conn, ids), await facts.standing(conn, ids)
    assessed = await penalties.assessed(conn, ids)
    months = [claim.month for own in assessed.values() for one in own for claim in one.claims if claim.month]
    current = Prices(catalog, Indexes(()))
    if months:
        current = await current_prices(conn, catalog, min(months), max(months))
    arisen = Arisen(
        await corrections.charged(conn, ids, LineKind.ADJUSTMENT),
        await corrections.charged(conn, ids, LineKind.ADJUSTMENT, true_up=True),
        await corrections.charged(conn, ids, LineKind.PENALTY),
    )
    faults = []
    for key, contract in (await CONTRACTS.by_ids(conn, EVERYTHING, ids)).items():
        own = bills.get(key, [])
        billing = Billing(
            contract,
            changes.get(key, ()),
            known.get(key, ()),
            [issued[bill.id] for bill in own if not bill.cancelled],
            [bill for bill in own if bill.cancelled],
            assessed.get(key, ()),
        )
        faults += [
            RecordProblem(contract.public_id, problem) for problem in against_bills(billing, arisen, current)
        ]
    return faults
