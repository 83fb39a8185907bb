"""Moves a customer: one request ends the old contract and applies for the next."""

from dataclasses import fields
from datetime import date
from decimal import Decimal

from db.contracts import contracts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.applications.application import ApplicationKind
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.end_reasons import EndReason
from domain.ids import Id
from domain.problems import Cause, ErrorCode, renaming_fields
from services.contracts.previews import Preview, preview_ending
from services.contracts.termination import TerminateContract, terminate_contract
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.self_service.joining import ApplyForSupply, NewSupply, applications_tried, apply_as_household

COST_CHANGED = Cause(
    "cost_changed",
    ErrorCode.CONFLICT,
    "What is left to pay has changed since it was shown. Look at it again.",
    "表示した後にお支払い額が変わりました。もう一度ご確認ください。",
)
_OWN_NAMES = {"on": "move_out_on", "wanted_start": "move_in_on"}


@api_input("MoveHouseInput", secret=True)
class MoveHouse(NewSupply):
    """The home that the caller leaves, and the one that they move to."""

    contract_id: Id
    """The contract of the old home."""
    move_out_on: date
    """The first day without supply at the old home."""
    move_in_on: date
    """The first day of supply at the new home. The two may overlap."""
    moves_post: bool | None = None
    """True sends post to the new home from its first day of supply."""
    to_pay: Decimal | None = None
    """What `moveHousePreview` gave. The move is refused if that has changed."""

    @property
    def ending(self) -> TerminateContract:
        return TerminateContract(
            contract_id=self.contract_id, on=self.move_out_on, reason=EndReason.CUSTOMER_REQUEST
        )


async def preview_move(work: UnitOfWork, request: MoveHouse) -> Preview:
    with renaming_fields(_OWN_NAMES):
        return await preview_ending(work, request.ending, None)


@command(Right.KEEP_OWN_ACCOUNT, "move_house", tries=applications_tried)
async def move_house(work: UnitOfWork, request: MoveHouse) -> Id:
    """Ends a contract and applies for the next home, or does neither. The new contract will be paid as the
    old one then is."""
    old = await work.lock_contract(request.contract_id)
    if request.to_pay is not None and (await preview_move(work, request)).to_pay != request.to_pay:
        raise COST_CHANGED(field="to_pay")
    paid = (await contracts.payment_details_of(work.conn, [old.id]))[old.id]
    application = ApplyForSupply(
        kind=ApplicationKind.MOVE_IN,
        wanted_start=request.move_in_on,
        payment_method=PaymentMethod.DIRECT_DEBIT if paid.mandate_pending else paid.method,
        bank_account=paid.bank_account,
        **{one.name: getattr(request, one.name) for one in fields(NewSupply)},
    )
    with renaming_fields(_OWN_NAMES):
        await terminate_contract.apply(work, request.ending)
        return await apply_as_household(
            work, application, moved_from_id=old.id, moves_post=bool(request.moves_post)
        )
