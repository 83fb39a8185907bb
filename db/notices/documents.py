"""The documents before and after a contract."""

from collections.abc import Iterable

from db.applications.applications import OF_APPLICATION
from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, Owners, Repository, where
from domain.applications.application import CLOSED
from domain.ids import Kind
from domain.notices.disclosure import PARTICULARS, Document

DOCUMENTS = Repository(
    Document,
    Kind.DOCUMENT,
    "contract_documents",
    Owners(
        f"{OF_CONTRACT.partner} OR {OF_APPLICATION.partner}",
        f"t.recipient_id IN (SELECT id FROM customer_details WHERE customer_id = ?) "
        f"OR {OF_APPLICATION.customer}",
        OF_APPLICATION.applicant,
    ),
)
TO_DELIVER = where(
    """t.delivered_on IS NULL
    AND NOT EXISTS (SELECT FROM contracts c WHERE c.id = t.contract_id AND c.closed_on IS NOT NULL)
    AND NOT EXISTS (SELECT FROM supply_applications a WHERE a.id = t.application_id AND a.state = ANY(?))
    AND NOT EXISTS (SELECT FROM contract_documents n
        WHERE (n.application_id, n.kind) = (t.application_id, t.kind) AND n.id > t.id)""",
    list(CLOSED),
)
"""Selects what a customer is still owed: not a replaced document, nor one of a closed matter."""


def _stored(documents: Iterable[Document]) -> Iterable[Document]:
    return (
        one._replace(particulars=PARTICULARS.dump_python(one.particulars, mode="json")) for one in documents
    )


async def add(conn: Connection, new: Iterable[Document]) -> None:
    await DOCUMENTS.insert(conn, _stored(new))


async def save(conn: Connection, changed: Iterable[Document]) -> None:
    await DOCUMENTS.update(conn, _stored(changed))


async def give_issuer(conn: Connection, retailer: str, issuer_id: int) -> None:
    sql = "UPDATE contract_documents SET issuer_id = $2 WHERE retailer = $1 AND issuer_id IS NULL"
    await conn.execute(sql, retailer, issuer_id)
