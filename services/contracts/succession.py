"""名義変更: a successor takes over a contract, with its debts, credit and deposit."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from db.arrears import letters
from db.contracts import contracts, facts
from db.contracts.contracts import PAYMENT_DETAILS
from db.contracts.customers import CUSTOMERS
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.collection.payment_details import PaymentInstrument
from domain.collection.payment_methods import FALLBACK_METHOD, PaymentMethod
from domain.contracts.applications import method_failures
from domain.contracts.contract import Contract
from domain.contracts.facts import Fact, FactKind, of_kind
from domain.ids import Id, Kind
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text
from domain.webhooks.events import EventType
from services.applications import work_list
from services.contracts.checks import assigned_retailers, enforce_and_record
from services.contracts.customers import (
    ERASED,
    PaymentInstrumentGiven,
    SetPaymentDetails,
    check_mandate_free,
    replace_instrument,
    set_payment_details,
    unerased_customer,
)
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOT_IN_TERMS = Cause(
    "fact_not_in_terms",
    ErrorCode.AGAINST_TERMS,
    "The terms of {plan} do not provide for {kind}.",
    "プラン {plan} の約款には {kind} の定めがありません。",
)
NEEDS_CONSENT = Cause(
    "needs_consent",
    ErrorCode.AGAINST_TERMS,
    "A change of name needs the retailer's consent ({clause}); once it is given, set consented.",
    "名義変更には小売事業者の承諾が必要です（{clause}）。承諾のうえ consented を指定してください。",
)
SAME_CUSTOMER = Cause(
    "same_customer",
    ErrorCode.INVALID_INPUT,
    "That customer holds the contract already; to correct a name, use updateCustomer.",
    "そのお客さまはすでに契約者です。氏名の訂正には updateCustomer を使ってください。",
)
BEFORE_HOLDER = Cause(
    "before_holder",
    ErrorCode.CONFLICT,
    "The present holder has had the contract only since {day}; a successor cannot come before that.",
    "現在の契約者の名義は {day} からです。それより前の日付では名義変更できません。",
)
LATER_SUCCESSOR = Cause(
    "later_successor",
    ErrorCode.CONFLICT,
    "The name was changed again on {day}; withdraw that first.",
    "その後 {day} にも名義が変更されています。先にそれを取り下げてください。",
)


@api_input("TransferContractInput")
class TransferContract(PaymentInstrumentGiven):
    """A change of name (名義変更). The former holder's account, mandate and card are not carried over."""

    contract_id: Id
    """The contract to hand over."""
    customer_id: Id
    """The successor."""
    on: date | None = None
    """The day of the succession, for the record. Left out: today."""
    consented: bool | None = None
    """True if the retailer has consented, which some terms require."""
    payment_method: PaymentMethod | None = None
    """How the successor pays. Left out: by transfer."""
    note: str | None = None
    """A note for staff, such as the ground for it."""


@command(Right.OPERATE, "transfer_contract")
async def transfer_contract(work: UnitOfWork, request: TransferContract) -> Id:
    """Hands a contract to a successor at once, with its debts and deposit. Invoices keep their recipient."""
    successor = await CUSTOMERS.get(work.conn, work.scope, request.customer_id, lock=True)
    contract = await work.lock_contract(request.contract_id)
    on, plan = request.on or work.today, work.catalog.on(contract.plan, work.today)
    check_past_day(on, work.today, "on")
    rule, kind = plan.rules.facts.name_change, FactKind.NAME_CHANGE
    if rule is None:
        raise NOT_IN_TERMS(
            field="contract_id", clause=plan.tariff.heading.document, plan=plan.code, kind=kind
        )
    if rule.needs_consent and not request.consented:
        raise NEEDS_CONSENT(field="consented", clause=rule.clause)
    if successor.erased_on:
        raise ERASED(field="customer_id")
    if successor.id == contract.customer_id:
        raise SAME_CUSTOMER(field="customer_id")
    earlier = of_kind(await facts.standing_of(work.conn, contract.id), kind)
    since = earlier[-1].first_day if earlier else min(contract.applied_on, contract.supply_start)
    if on < since:
        raise BEFORE_HOLDER(field="on", day=since)
    if request.payment_method in (None, FALLBACK_METHOD):  # any other is checked as it is set
        failures = list(method_failures(plan, FALLBACK_METHOD, await assigned_retailers(work)))
        await enforce_and_record(work, contract.id, failures, None)

    old = (await contracts.payment_details_of(work.conn, [contract.id]))[contract.id]
    figures = {
        "from": Kind.CUSTOMER.id(contract.customer_id),
        "to": Kind.CUSTOMER.id(successor.id),
        "consented": bool(request.consented),
        "former_means": old.id,
    }
    note = optional_text(request.note, "note")
    await facts.add(work.conn, Fact(0, contract.id, kind, on, None, figures, note, work.today))
    await _hand_over(
        work,
        contract,
        successor.id,
        PaymentInstrument(FALLBACK_METHOD, payer_code=old.payer_code),
        on,
    )
    await work_list.follow_holder(work, contract, f"holder:{old.id}", on)
    instrument = SetPaymentDetails(
        contract_id=request.contract_id,
        payment_method=request.payment_method,
        bank_account=request.bank_account,
        card_token=request.card_token,
        payer_code=request.payer_code,
        mandate_number=request.mandate_number,
        mandate_confirmed=request.mandate_confirmed,
        interim_method=request.interim_method,
    )
    await set_payment_details.apply(work, instrument)
    return request.contract_id


async def give_back(work: UnitOfWork, contract: Contract, fact: Fact, others: Sequence[Fact]) -> None:
    """Undoes the latest change of name, and restores the former holder's means of payment."""
    if later := [other for other in of_kind(others, fact.kind) if other.id > fact.id]:
        raise LATER_SUCCESSOR(field="fact_id", day=later[-1].first_day)
    former = await unerased_customer(work, fact.figures["from"], "fact_id")
    (old,) = (await PAYMENT_DETAILS.by_ids(work.conn, EVERYTHING, [fact.figures["former_means"]])).values()
    now = (await contracts.payment_details_of(work.conn, [contract.id]))[contract.id]
    instrument = replace(old.means, payer_code=now.payer_code)
    if instrument.mandate_number != now.mandate_number:
        await check_mandate_free(work, contract._replace(customer_id=former.id), instrument)
    await _hand_over(work, contract, former.id, instrument, work.today)
    await work_list.follow_holder(work, contract, f"holder:{old.id}", None)


async def _hand_over(
    work: UnitOfWork, contract: Contract, customer_id: int, instrument: PaymentInstrument, on: date
) -> None:
    await contracts.save(work.conn, [contract._replace(customer_id=customer_id)], "customer_id")
    await letters.withdraw_outdated_of(work.conn, [contract.id])
    await contracts.leave_instruments_behind(work.conn, contract, work.today)
    await replace_instrument(work, contract.id, instrument)
    old, new = Kind.CUSTOMER.id(contract.customer_id), Kind.CUSTOMER.id(customer_id)
    work.emit(EventType.CONTRACT_TRANSFERRED, contract.id, on, previousCustomerId=old, customerId=new)
    work.audit(contract.public_id, {"customer": old}, {"customer": new}, contract.id)
