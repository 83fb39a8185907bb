"""Customers and contracts."""

from datetime import date
from decimal import Decimal
from enum import Enum

from db.collection.cards import EVER_IN_FORCE
from db.contracts import contracts as stored
from db.contracts.contracts import CHANGES, CONTRACTS, PAYMENT_DETAILS
from db.contracts.customers import CUSTOMERS, DETAILS
from db.contracts.search import customers_matching, first_matches
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from db.metering import periods
from db.notices.notices import NOTICES
from db.webhooks.events import BY_DAY, EVENTS
from domain.access.rights import Right
from domain.collection.payment_details import PaymentDetails
from domain.contracts import term_and_renewals
from domain.contracts.contract import Contract, ContractStatus, PlanChange
from resolvers.core.context import Info
from resolvers.core.pagination import Page, page_size
from resolvers.core.readers import all_children, by_id, children, linked, load
from resolvers.tariffs.plans import plan_of
from services.contracts import previews
from services.contracts.filters import ContractFilter
from services.contracts.lifecycle import takes_effect_on
from services.contracts.plan_changes import ChangeContract
from services.contracts.termination import TerminateContract

customer, customer_of, customer_made = (
    by_id(CUSTOMERS),
    linked(CUSTOMERS, "customer_id"),
    linked(CUSTOMERS, "id"),
)
contract, contract_of, contract_made = (
    by_id(CONTRACTS),
    linked(CONTRACTS, "contract_id"),
    linked(CONTRACTS, "id"),
)
viewing_customer = linked(CUSTOMERS, "scope.customer_id")
customer_contracts = children(CONTRACTS, "customer_id")
details_history = children(DETAILS, "customer_id")
payment_history = children(PAYMENT_DETAILS, "contract_id", condition=EVER_IN_FORCE)
changes = all_children(CHANGES, "contract_id")
timeline = children(EVENTS, "contract_id", BY_DAY)
notices = children(NOTICES, "contract_id")


async def applies_on(root: PlanChange, info: Info) -> date | None:
    if root.applied_on or root.withdrawn_on or root.awaits_grid:
        return None if root.withdrawn_on else root.applied_on
    own = await load(info.context, CONTRACTS, root.contract_id)
    assert own
    known = await info.context.read(periods.since, {own.id: root.asked_on})
    return takes_effect_on(own, root, known.get(own.id, ()))


class ContractOrder(Enum):
    """How a list of contracts is sorted."""

    OLDEST = OLDEST_FIRST
    NEWEST = NEWEST_FIRST
    SUPPLY_POINT = stored.BY_SUPPLY_POINT
    SUPPLY_START = stored.BY_SUPPLY_START


def contracts(
    info: Info,
    filter: ContractFilter | None = None,
    order: ContractOrder | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    condition = filter.condition(info.context.moment.today) if filter else ALL
    return Page(info.context, CONTRACTS, first, after, condition, (order or ContractOrder.OLDEST).value)


def customers(
    info: Info, search: str | None = None, first: int | None = None, after: str | None = None
) -> Page:
    return Page(info.context, CUSTOMERS, first, after, ALL if search is None else customers_matching(search))


async def search(info: Info, text: str, first: int | None = None) -> list[Contract]:
    size = page_size(first)
    return await info.context.read(first_matches, info.context.scope, text, size) if size else []


def status(root: Contract, info: Info) -> ContractStatus:
    return root.status_on(info.context.moment.today)


def term_end(root: Contract, info: Info) -> date | None:
    return term_and_renewals.term_end(plan_of(root, info), root, info.context.moment.today)


async def payment_details(root: Contract, info: Info) -> PaymentDetails | None:
    return await info.context.load("payment details", stored.payment_details_of, root.id)


def masked(value: str | None, info: Info, shown: int) -> str | None:
    if value is None or info.context.caller.may(Right.READ_BANK_DETAILS):
        return value
    return "****" + value[len(value) - shown :]


def account_number(root: PaymentDetails, info: Info) -> str | None:
    return masked(root.account_number, info, 3)


def mandate_number(root: PaymentDetails, info: Info) -> str | None:
    return masked(root.mandate_number, info, 3)


def yucho_symbol_unknown(root: PaymentDetails) -> bool:
    return bool(root.bank_account and root.bank_account.lacks_symbol)


def account_holder(root: PaymentDetails, info: Info) -> str | None:
    return masked(root.account_holder, info, 0)


def card_token(root: PaymentDetails, info: Info) -> str | None:
    return masked(root.card_token, info, 0)


async def termination_preview(
    info: Info, input: TerminateContract, kwh_per_day: Decimal | None = None
) -> previews.Preview:
    return await info.context.in_work(previews.preview_ending, input, kwh_per_day)


async def change_preview(
    info: Info, input: ChangeContract, kwh_per_day: Decimal | None = None
) -> previews.Preview:
    return await info.context.in_work(previews.preview_change, input, kwh_per_day)
