"""The consumption-tax category (税区分) of a posting, worked out from records that never change."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from domain.receivables.ledger import LedgerAccount, Movement
from domain.tax import tax_in, tax_rate_on

INCOME_AND_COSTS = frozenset(
    {
        LedgerAccount.SALES,
        LedgerAccount.UNTAXED_INCOME,
        LedgerAccount.BAD_DEBTS,
        LedgerAccount.WAIVERS,
        LedgerAccount.FEES,
        LedgerAccount.EXEMPT_FEES,
    }
)
"""The accounts that a category describes. The other side of a posting is always outside the tax."""


class TaxCategory(StrEnum):
    """How an amount enters the consumption-tax return. EXEMPT is 非課税, OUT_OF_SCOPE is 不課税 and NONE is
    対象外. UNDETERMINED is a forgiven balance from another system, whose tax Yakkan does not know."""

    SALE = "SALE"
    SALES_RETURN = "SALES_RETURN"
    BAD_DEBT = "BAD_DEBT"
    BAD_DEBT_RECOVERED = "BAD_DEBT_RECOVERED"
    EXEMPT = "EXEMPT"
    OUT_OF_SCOPE = "OUT_OF_SCOPE"
    PURCHASE = "PURCHASE"
    EXEMPT_PURCHASE = "EXEMPT_PURCHASE"
    UNDETERMINED = "UNDETERMINED"
    NONE = "NONE"


class TaxPart(NamedTuple):
    """The part of a posting that has one category. It is negative if it runs against the posting."""

    category: TaxCategory
    amount: int
    tax_rate: int | None = None
    tax: int = 0


class Composition(NamedTuple):
    """What an invoice's total is made of. A balance from another system has no rate."""

    total: int
    untaxed: int
    exempt: int
    tax_rate: int | None

    def share(self, amount: int) -> list[TaxPart]:
        """Splits some of the invoice in proportion. The whole of it has exactly the invoice's tax."""
        if self.tax_rate is None or not self.total:
            return [TaxPart(TaxCategory.UNDETERMINED, amount)]
        untaxed = amount * self.untaxed // self.total
        exempt = untaxed * self.exempt // self.untaxed if self.untaxed else 0
        taxed = amount - untaxed
        return [
            TaxPart(TaxCategory.SALE, taxed, self.tax_rate, tax_in(taxed, self.tax_rate)),
            TaxPart(TaxCategory.EXEMPT, exempt),
            TaxPart(TaxCategory.OUT_OF_SCOPE, untaxed - exempt),
        ]


class Posted(NamedTuple):
    """One posting or the sum of like ones, with the tax and the exempt lines of their invoices."""

    movement: Movement
    debit: LedgerAccount
    credit: LedgerAccount
    amount: int
    tax_rate: int | None
    tax: int
    exempt: int
    posted_on: date

    @property
    def parts(self) -> list[TaxPart]:
        """Its parts, unless it is a write-off or a waiver; `forgiven_parts` has those."""
        sides = (self.debit, self.credit)
        sign = 1 if self.debit is LedgerAccount.RECEIVABLE else -1
        if LedgerAccount.SALES in sides:
            sold = sign > 0 and self.movement is Movement.INVOICE
            category = TaxCategory.SALE if sold else TaxCategory.SALES_RETURN
            return [TaxPart(category, self.amount, self.tax_rate, sign * self.tax)]
        if LedgerAccount.UNTAXED_INCOME in sides:
            exempt = sign * self.exempt
            return added(
                [TaxPart(TaxCategory.EXEMPT, exempt), TaxPart(TaxCategory.OUT_OF_SCOPE, self.amount - exempt)]
            )
        if LedgerAccount.FEES in sides:
            rate = tax_rate_on(self.posted_on)
            return [TaxPart(TaxCategory.PURCHASE, self.amount, rate, tax_in(self.amount, rate))]
        is_fee = LedgerAccount.EXEMPT_FEES in sides
        return [TaxPart(TaxCategory.EXEMPT_PURCHASE if is_fee else TaxCategory.NONE, self.amount)]


def added(parts: Iterable[TaxPart]) -> list[TaxPart]:
    """Adds up the parts of each category and rate, and leaves out those that come to nothing."""
    amounts, taxes = Counter[tuple[TaxCategory, int | None]](), Counter[tuple[TaxCategory, int | None]]()
    for part in parts:
        amounts[part.category, part.tax_rate] += part.amount
        taxes[part.category, part.tax_rate] += part.tax
    return [TaxPart(key[0], yen, key[1], taxes[key]) for key, yen in amounts.items() if yen or taxes[key]]


def negated(part: TaxPart) -> TaxPart:
    return part._replace(amount=-part.amount, tax=-part.tax)


class Forgiving(NamedTuple):
    """A posting that makes, changes or reverses a write-off or a waiver."""

    id: int
    movement: Movement
    posted_on: date
    change: int
    """Positive if more is forgiven."""
    is_recovery: bool


class Applied(NamedTuple):
    """What a write-off or a waiver took off an invoice, or gave back to it."""

    invoice_id: int
    posted_on: date
    amount: int


def forgiven_parts(
    postings: Sequence[Forgiving], applications: Sequence[Applied], invoices: Mapping[int, Composition]
) -> Iterator[tuple[int, list[TaxPart]]]:
    """Yields each posting of one write-off or waiver with its parts. Both lists are in the order of entry.

    A posting's parts are the change in the shares of the invoices that are forgiven. So later entries never
    alter them, and a reversal takes back exactly the tax that was posted.
    """
    waiting, applied = deque(applications), Counter[int]()
    forgiven = recovered = 0
    before: list[TaxPart] = []
    for posting in postings:
        forgiven += posting.change
        day = posting.posted_on
        while waiting and (
            waiting[0].posted_on < day or (waiting[0].posted_on == day and applied.total() != forgiven)
        ):
            one = waiting.popleft()
            applied[one.invoice_id] += one.amount
        now = [part for key, yen in applied.items() for part in invoices[key].share(yen)]
        now.append(TaxPart(TaxCategory.UNDETERMINED, forgiven - applied.total()))
        # A write-off that grows again after a recovery does so because that payment was reversed.
        recovers = posting.is_recovery or 0 < posting.change <= recovered
        recovered -= posting.change * recovers
        parts = (
            part._replace(category=_when_forgiven(part.category, posting.movement, recovers))
            for part in (*now, *map(negated, before))
        )
        yield posting.id, added(parts if posting.change > 0 else map(negated, parts))
        before = now


def _when_forgiven(category: TaxCategory, movement: Movement, recovers: bool) -> TaxCategory:
    """A waiver lowers the sale. A write-off does not, so its untaxed parts are outside the return."""
    if movement is Movement.WAIVER:
        return TaxCategory.SALES_RETURN if category is TaxCategory.SALE else category
    if category is TaxCategory.SALE:
        return TaxCategory.BAD_DEBT_RECOVERED if recovers else TaxCategory.BAD_DEBT
    return category if category is TaxCategory.UNDETERMINED else TaxCategory.NONE


class JournalLine(NamedTuple):
    """The sum of a day's like postings in one category. Its amount is never negative."""

    day: date
    retailer: str | None
    movement: Movement
    debit: LedgerAccount
    credit: LedgerAccount
    part: TaxPart
    agent_id: int | None = None


def journal_lines(lines: Iterable[JournalLine]) -> list[JournalLine]:
    """Turns any negative lines round, adds up like ones, and sorts them."""
    like: dict[JournalLine, list[TaxPart]] = {}
    for line in lines:
        turned = line._replace(debit=line.credit, credit=line.debit, part=negated(line.part))
        one = turned if line.part.amount < 0 else line
        like.setdefault(one._replace(part=one.part._replace(amount=0, tax=0)), []).append(one.part)
    summed = (line._replace(part=part) for line, parts in like.items() for part in added(parts))
    order = {movement: at for at, movement in enumerate(Movement)}
    return sorted(summed, key=lambda one: (one.day, one.retailer or "", order[one.movement], str(one[3:])))


class TaxTotal(NamedTuple):
    """One account's postings of one category and rate. Credits are positive, and debits negative."""

    account: LedgerAccount
    category: TaxCategory
    amount: int
    tax_rate: int | None
    tax: int


def tax_totals(lines: Sequence[JournalLine]) -> list[TaxTotal]:
    return [
        TaxTotal(account, *part)
        for account in LedgerAccount
        if account in INCOME_AND_COSTS
        for part in sorted(
            added(
                one.part if one.credit is account else negated(one.part)
                for one in lines
                if account in (one.debit, one.credit)
            ),
            key=lambda part: (list(TaxCategory).index(part.category), part.tax_rate),
        )
    ]
