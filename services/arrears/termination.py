"""Ends the contracts of a list of debtors for non-payment."""

from datetime import date

from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.contracts.end_reasons import EndReason
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from services.arrears.arrangements import DebtorGiven, locked_debtors
from services.contracts.termination import TerminateContract, terminate_contract
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOTHING_TO_END = Cause(
    "nothing_to_end",
    ErrorCode.CONFLICT,
    "Every overdue contract of customer {id} has an ending already.",
    "お客さま {id} の延滞中の契約は、すべて解約済みか解約予定です。",
)
PAYMENT_ON_THE_WAY = Cause(
    "payment_on_the_way",
    ErrorCode.CONFLICT,
    "All that customer {id} owes has been paid at a store, or is being collected; wait for the result.",
    "お客さま {id} の延滞額はすべて、コンビニで支払済みか口座振替・カードの結果待ちです。"
    "結果をお待ちください。",
)


@api_input("TerminateDebtorsInput")
class TerminateDebtors:
    """Endings for non-payment."""

    debtors: list[DebtorGiven]
    """At most 100, none with an active arrangement. If one is refused, no contract ends."""
    on: date
    """The first day without supply."""


@command(Right.OPERATE, "terminate_debtors")
async def terminate_debtors(work: UnitOfWork, request: TerminateDebtors) -> None:
    """Ends each debtor's overdue contracts as `terminateContract` does, with its checks and its notice."""
    for debtor in await locked_debtors(work, request.debtors):
        customer, supplied = Kind.CUSTOMER.id(debtor.customer_id), [d for d in debtor.debts if d.supplied]
        if not supplied:
            raise NOTHING_TO_END(field="debtors", id=customer)
        if not (unpaid := [debt for debt in supplied if not debt.collected_on]):
            raise PAYMENT_ON_THE_WAY(field="debtors", id=customer)
        for contract_id in dict.fromkeys(Kind.CONTRACT.id(debt.contract_id) for debt in unpaid):
            ending = TerminateContract(contract_id=contract_id, on=request.on, reason=EndReason.NON_PAYMENT)
            try:
                await terminate_contract.apply(work, ending)
            except Refusal as refusal:
                raise Refusal(
                    refusal.problem.prefixed("{ending}: ", "{ending}: ", ending=contract_id)
                ) from None
