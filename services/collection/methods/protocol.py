"""The protocols that each payment method's class implements."""

from collections.abc import AsyncIterator
from datetime import date
from typing import Protocol, runtime_checkable

from db.core.connection import Database
from db.core.repository import Where
from domain.collection.batches import Batch, BatchItem, Selection
from domain.collection.payment_details import BankAccount, PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.problems import Cause, Problem
from services.core.runtime import UnitOfWork
from services.imports.importer import Importer

Rows = AsyncIterator[list[tuple[BatchItem, PaymentDetails]]]
"""A batch's items, each with the details that it draws on, a chunk at a time."""


class WayOfPaying(Protocol):
    method: PaymentMethod
    import_kind: str
    """The kind of import for the file that reports what was paid."""

    async def is_set_up(self, work: UnitOfWork, retailer: str, account: BankAccount | None) -> bool:
        """Says whether a household could begin to pay in this way by itself, with its account if given."""

    def importer(self) -> Importer:
        """Returns the importer of that file."""


@runtime_checkable
class BatchedWay(WayOfPaying, Protocol):
    """A way in which the retailer asks for the money, with a file for each batch."""

    file_name: str
    """The request file's name, with `{}` for the batch's retailer, day and id."""
    lacks_details: Cause
    """Why a contract without the payment detail that this way needs is left out."""

    async def usual_day(self, work: UnitOfWork, retailer: str) -> date:
        """Returns the day of a batch for which none is given, or refuses."""

    async def prepare(self, work: UnitOfWork, selection: Selection) -> int | None:
        """Refuses a batch that cannot be collected, and returns the id of its remitter if it has one."""

    async def share(self, work: UnitOfWork, selection: Selection, owing: Where) -> Where:
        """Narrows the contracts that owe something to those that this batch is for."""

    async def left_to_others(self, work: UnitOfWork, selection: Selection, owing: Where) -> list[Problem]:
        """Says which other batches those contracts still need."""

    def check_details(self, details: PaymentDetails, selection: Selection, amount: int) -> None:
        """Refuses details, or an amount, that this batch could not collect."""

    def request_file(self, database: Database, batch: Batch, rows: Rows) -> AsyncIterator[bytes]:
        """Writes the file that asks for the money."""
