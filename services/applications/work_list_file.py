"""Writes the grid work list as a table, whose last columns take the results."""

from collections.abc import Sequence

from db.applications.applications import APPLICATIONS
from db.applications.filings import FILINGS, MOST_URGENT_FIRST
from db.contracts.contracts import CHANGES, CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.connection import Connection
from db.core.repository import ALL
from domain.access.rights import EVERYTHING
from domain.applications.filings import JAPANESE, FilingState
from domain.ids import Kind
from formats.application_layouts import OF_PERSON, OF_SITE, OF_SWITCH, WORK_LIST_HEADINGS
from formats.tables import write_table


async def written(conn: Connection, states: Sequence[FilingState]) -> bytes:
    found = await FILINGS.find(conn, EVERYTHING, ALL.among("state", states), MOST_URGENT_FIRST)
    applied = await APPLICATIONS.by_ids(conn, EVERYTHING, [one.application_id or 0 for one in found])
    held = await CONTRACTS.by_ids(conn, EVERYTHING, [one.contract_id or 0 for one in found])
    changes = await CHANGES.by_ids(conn, EVERYTHING, [Kind.CHANGE.number(one.source) for one in found])
    customer_ids = [one.customer_id or 0 for own in (applied, held) for one in own.values()]
    customers = await CUSTOMERS.by_ids(conn, EVERYTHING, customer_ids)
    rows = []
    for one in found:
        owner = held[one.contract_id] if one.contract_id else applied[one.application_id or 0]
        person = customers.get(owner.customer_id or 0) or owner
        sized = changes.get(Kind.CHANGE.number(one.source)) or owner
        rows.append(
            [
                *(one.public_id, one.procedure, JAPANESE[one.procedure], one.state, one.last_day),
                *(one.wanted_on, one.supply_point, owner.public_id),
                *(getattr(person, name) for name in OF_PERSON),
                *(getattr(owner, name, None) for name in OF_SITE),
                sized.capacity,
                *(getattr(owner, name, None) for name in OF_SWITCH),
                *(None, None, None),
            ]
        )
    return b"".join(write_table(WORK_LIST_HEADINGS, rows))
