"""Customers and contracts."""

from datetime import date
from decimal import Decimal
from enum import Enum

from db.collection.cards import EVER_IN_FORCE
from db.contracts import contracts as stored
from db.contracts.contracts import CHANGES, CONTRACTS, PAYMENT_DETAILS
from db.contracts.customers import CUSTOMERS, DETAILS
from db.contracts.search import contracts_matching, customers_matching, first_matches, with_status
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST, Where
from db.notices.notices import NOTICES
from db.receivables import arrears
from db.webhooks.events import BY_DAY, EVENTS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.contracts import term_and_renewals
from domain.contracts.contract import Contract, ContractStatus
from domain.ids import Id, Kind
from domain.periods import check_range
from domain.texts import fold
from resolvers.core.context import Info
from resolvers.core.pagination import Page, page_size
from resolvers.core.readers import all_children, by_id, children, linked
from resolvers.tariffs.plans import plan_of
from services.contracts import previews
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


class ContractOrder(Enum):
    """How a list of contracts is sorted."""

    OLDEST = OLDEST_FIRST
    NEWEST = NEWEST_FIRST
    SUPPLY_POINT = stored.BY_SUPPLY_POINT
    SUPPLY_START = stored.BY_SUPPLY_START


@api_input("ContractFilter")
class ContractFilter:
    """A record must match every field that is given."""

    supply_point: str | None = None
    """The whole number, with or without hyphens."""
    search: str | None = None
    """Part of a name, or the start of a kana word, phone, customer number or supply point,
    or an invoice number."""
    customer_id: Id | None = None
    """One customer's."""
    retailer: str | None = None
    """One retailer's."""
    plan: str | None = None
    """Today's plan."""
    partner: str | None = None
    """The contracts that one partner brought."""
    payment_method: PaymentMethod | None = None
    """The contracts that are paid by this method."""
    status: ContractStatus | None = None
    """As of today."""
    overdue_days: int | None = None
    """The contracts with an invoice at least this many days overdue."""

    def condition(self, today: date) -> Where:
        check_range(self.overdue_days, "overdue_days", 0, 36_500)
        found = ALL if self.search is None else contracts_matching(self.search)
        if self.overdue_days is not None:
            found = found.both(arrears.overdue(today, self.overdue_days))
        if self.status:
            found = found.both(with_status(self.status, today))
        return found.equal(
            supply_point=self.supply_point and fold(self.supply_point),
            customer_id=None if self.customer_id is None else Kind.CUSTOMER.number(self.customer_id),
            retailer=self.retailer,
            plan=self.plan,
            partner=self.partner,
            payment_method=self.payment_method,
        )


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
    today = info.context.moment.today
    if root.cancelled:
        return ContractStatus.CANCELLED
    if root.supply_start > today:
        return ContractStatus.UPCOMING
    if root.supply_end is None:
        return ContractStatus.ACTIVE
    return ContractStatus.ENDED if root.has_ended(today) else ContractStatus.ENDING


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
