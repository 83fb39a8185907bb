"""The documents before and after a contract."""

from datetime import date

from domain.access.rights import Right
from domain.ids import Kind
from domain.notices.disclosure import DocumentKind, Handover
from resolvers import documents as resolve
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output
from services.notices import documents

READ = Right.FOLLOW_APPLICATIONS


@output(Right.READ_PLANS)
class DisclosureRow:
    """One item of a document."""

    label: str
    """What it is."""
    value: str
    """It may have several lines."""


@output(Right.READ_PLANS)
class DisclosureSection:
    """One part of the document before a contract, in the request's language."""

    title: str
    """Its heading."""
    text: str | None
    """What it explains, before its rows."""
    rows: list[DisclosureRow] = field(items=10)
    """Its figures."""
    warning: bool
    """Whether it must stand out, in red and in a frame."""


@output(READ, Kind.DOCUMENT)
class Document:
    """A document that the law owes a customer before or after a contract. Fetch it at `/documents/ID.pdf`."""

    kind: DocumentKind
    """Which of the two it is."""
    application: refs.Application | None = field(resolve.application)
    """Null for a contract that was made directly."""
    contract: refs.Contract | None = field(resolve.contract)
    """Null for the document before the contract."""
    made_on: date
    """The day on which it was made."""
    delivered_on: date | None
    """Null until it has been delivered."""
    delivered_by: Handover | None
    """Null also where an application gave only the day."""


@output(None)
class DocumentQueries:
    documents: Connection[Document] = field(resolve.documents, READ)
    """Oldest first. `toDeliver` keeps only those that customers are still owed."""


@output(None)
class DeliveryMutations:
    record_document_delivery: Payload = mutation(documents.record_document_delivery)
    undo_document_delivery: Payload = mutation(documents.undo_document_delivery)
