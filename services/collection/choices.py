"""The ways of paying that a household can choose by itself."""

from db.collection.cards import SAVED_CARDS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING
from domain.collection.payment_details import BankAccount, PaymentInstrument
from domain.collection.payment_methods import METHODS, PaymentMethod
from domain.contracts.applications import method_failures
from domain.contracts.contract import Contract
from domain.problems import Cause, ErrorCode
from services.collection.methods import WAYS
from services.contracts.checks import assigned_retailers
from services.core.runtime import UnitOfWork

NOT_ON_OFFER = Cause(
    "method_not_on_offer",
    ErrorCode.CONFLICT,
    "That way of paying ({method}) is not available. Please choose another.",
    "{method}でのお支払いはご利用いただけません。ほかの方法をお選びください。",
)
BANK_NOT_TAKEN = Cause(
    "bank_not_taken",
    ErrorCode.CONFLICT,
    "We cannot debit accounts at that bank. Please give another account.",
    "この金融機関の口座は、口座振替にご利用いただけません。ほかの口座をご入力ください。",
)
NEEDS_DETAILS = Cause(
    "method_needs_details",
    ErrorCode.INVALID_INPUT,
    "That way of paying ({method}) needs an account or a saved card first.",
    "{method}でのお支払いには、口座またはカードの登録が必要です。",
)
NOT_OWN_CARD = Cause(
    "card_not_saved",
    ErrorCode.INVALID_INPUT,
    "Save the card with startCardSetup.",
    "カードは startCardSetup で登録してください。",
)


async def methods_on_offer(work: UnitOfWork, code: str) -> list[PaymentMethod]:
    """Returns the ways that a plan's terms allow, and that its retailer has set up."""
    plan, assigned = work.catalog.on(code, work.today), await assigned_retailers(work)
    return [
        method
        for method, way in WAYS.items()
        if not any(method_failures(plan, method, assigned)) and await way.is_set_up(work, plan.retailer, None)
    ]


async def check_on_offer(
    work: UnitOfWork, code: str, method: PaymentMethod, account: BankAccount | None = None
) -> None:
    if method not in await methods_on_offer(work, code):
        raise NOT_ON_OFFER(field="payment_method", method=METHODS[method].words)
    if account and not await WAYS[method].is_set_up(work, work.catalog.plan(code).retailer, account):
        raise BANK_NOT_TAKEN(field="bank_code")


async def check_choice(
    work: UnitOfWork, contract: Contract, old: PaymentInstrument, new: PaymentInstrument
) -> None:
    """Refuses a household's change to a way that could not collect its bills."""
    if new == old:
        return
    await check_on_offer(work, contract.plan, new.method, new.bank_account)
    facts = METHODS[new.method]
    if facts.needs and not getattr(new, facts.needs):
        raise NEEDS_DETAILS(field=facts.needs, method=facts.words)
    if new.card_token not in (None, old.card_token):
        own = ALL.equal(customer_id=contract.customer_id, token=new.card_token)
        if not await SAVED_CARDS.count(work.conn, EVERYTHING, own):
            raise NOT_OWN_CARD(field="card_token")
