"""What needs a second person's approval, and the requests that wait for it."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

from domain.ids import Id, Kind
from domain.policy import Policy

COUNTED_DAYS = 30
"""For how long a sum that needed no approval counts towards the same customer's next one."""
SHARES_KEPT = 100


class ApprovalMatter(StrEnum):
    """FORGIVING: a debt is given up, or a credit is given. REFUND: money goes out. OWN_ACCOUNT: where the
    retailer is paid changes. RULE: the rule on approvals is loosened."""

    FORGIVING = "FORGIVING"
    REFUND = "REFUND"
    OWN_ACCOUNT = "OWN_ACCOUNT"
    RULE = "RULE"


class ApprovalState(StrEnum):
    """Only an APPROVED request has been carried out."""

    WAITING = "WAITING"
    APPROVED = "APPROVED"
    REJECTED = "REJECTED"
    WITHDRAWN = "WITHDRAWN"


class Particular(NamedTuple):
    """A value that the approver should see. It never holds a customer's personal details."""

    name: str
    value: str | None
    before: str | None = None
    changed: bool = False


class Share(NamedTuple):
    contract_id: int
    amount: int


@dataclass(frozen=True)
class Stake:
    """What a use case gives away or changes. An approval holds only while all of it stays the same."""

    matter: ApprovalMatter
    amount: int | None = None
    shares: Mapping[int, int] = field(default_factory=dict)
    """The amount, by contract."""
    particulars: tuple[Particular, ...] = ()
    transfer_ids: tuple[int, ...] = ()
    payees: tuple[int, ...] = ()
    """The versions of the bank accounts that are paid."""

    @property
    def fingerprint(self) -> str:
        shown = [tuple(one) for one in self.particulars]
        parts = (self.matter.value, self.amount, sorted(self.shares.items()), shown)
        return hashlib.sha256(ascii((*parts, self.transfer_ids, self.payees)).encode()).hexdigest()

    @property
    def largest_shares(self) -> list[Share]:
        return sorted(map(Share._make, self.shares.items()), key=lambda one: -one.amount)[:SHARES_KEPT]


def sum_at_stake(matter: ApprovalMatter, shares: Mapping[int, int], **shown: object) -> Stake:
    return Stake(matter, sum(shares.values()), shares, particulars(**shown))


def particulars(**shown: object) -> tuple[Particular, ...]:
    return tuple(Particular(name, _text(value)) for name, value in shown.items() if value is not None)


def compared(old: object, new: object, names: Iterable[str]) -> tuple[Particular, ...]:
    """Sets two records' values side by side. None stands for a record that is made or removed."""
    pairs = ((name, _text(getattr(new, name, None)), _text(getattr(old, name, None))) for name in names)
    return tuple(Particular(name, now, was, now != was) for name, now, was in pairs if now or was)


def account_at_stake(retailer: str, old: object, new: object, guarded: str, others: str = "") -> Stake | None:
    """Returns the stake in changing a retailer's record, or None if the `guarded` fields stay as they are."""
    if not any(one.changed for one in compared(old, new, guarded.split())):
        return None
    shown = particulars(retailer=retailer) + compared(old, new, f"{guarded} {others}".split())
    return Stake(ApprovalMatter.OWN_ACCOUNT, particulars=shown)


def _text(value: object) -> str | None:
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def limit_for(policy: Policy, matter: ApprovalMatter) -> int | None:
    """Returns the most yen that one person may decide on alone, or None if there is no limit."""
    return policy.approve_refunds_above if matter is ApprovalMatter.REFUND else policy.approve_forgiving_above


def is_guarded(policy: Policy, matter: ApprovalMatter) -> bool:
    if matter is ApprovalMatter.OWN_ACCOUNT:
        return policy.approve_own_accounts
    if matter is ApprovalMatter.RULE:
        return policy.asks_for_approvals
    return limit_for(policy, matter) is not None


def loosens(old: Policy, new: Policy) -> bool:
    """Says whether anything that needed approval would no longer need it."""
    sums = (ApprovalMatter.FORGIVING, ApprovalMatter.REFUND)
    limits = ((limit_for(old, matter), limit_for(new, matter)) for matter in sums)
    raised = any(was is not None and (now is None or now > was) for was, now in limits)
    return raised or (old.approve_own_accounts and not new.approve_own_accounts)


class ApprovalRequest(NamedTuple):
    id: int
    action: str
    input: Any
    """The command's request as JSON, or None once it is decided."""
    matter: ApprovalMatter
    amount: int | None
    contract_id: int | None
    contract_count: int
    shares: Annotated[list[Share], lambda rows: [Share(*row) for row in rows]]
    transfer_ids: list[int]
    particulars: Annotated[list[Particular], lambda rows: [Particular(*row) for row in rows]]
    fingerprint: str
    earlier_amount: int
    """The unapproved yen that took a smaller sum over the limit, or 0."""
    reason: str | None
    asked_by: str
    asker: str
    """The id of the member of staff behind `asked_by`, or else its own."""
    asked_on: date
    asked_at: datetime
    state: ApprovalState = ApprovalState.WAITING
    decided_by: str | None = None
    decided_at: datetime | None = None
    decision_reason: str | None = None
    result: str | None = None

    @property
    def public_id(self) -> Id:
        return Kind.APPROVAL_REQUEST.id(self.id)
