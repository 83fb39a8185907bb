"""Requests for a second person's approval."""

from datetime import datetime
from decimal import Decimal

from domain.access.approvals import ApprovalMatter, ApprovalState
from domain.access.rights import Right
from domain.ids import Id, Kind
from resolvers import approvals as resolve
from resolvers.contracts import contracts
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output
from services.access import approvals

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class ApprovalParticular:
    """One value of a request."""

    name: str
    """Such as account_number."""
    value: str | None
    """What it will be; null for none. An account's number is masked for a viewer."""
    before: str | None
    """What a setting was when the request was made."""
    changed: bool
    """Whether it is a setting that the request changes."""


@output(STAFF)
class ApprovalShare:
    """One contract's part of a request's sum."""

    contract: refs.Contract = field(contracts.contract_of)
    """The contract."""
    amount: Decimal
    """In yen."""


@output(STAFF, Kind.APPROVAL_REQUEST)
class ApprovalRequest:
    """A mutation that was held back for a second person."""

    action: str
    """What is asked, by its name in the audit trail, such as write_off."""
    matter: ApprovalMatter
    """The part of the rule that held it."""
    state: ApprovalState
    """Whether it still waits."""
    amount: Decimal | None
    """The yen at stake; null for a change of settings."""
    earlier_amount: Decimal
    """If the sum is within the limit: the customer's recent unapproved yen that take it over. Else 0."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """Null unless it concerns exactly one."""
    contract_count: int
    """How many contracts it concerns."""
    shares: list[ApprovalShare]
    """The largest 100 parts of the sum."""
    transfer_ids: list[Id] = field(resolve.transfer_ids)
    """The transfers whose money it lets go."""
    particulars: list[ApprovalParticular] = field(resolve.particulars)
    """What else the approver should see, with the old and new values of settings."""
    reason: str | None
    """The asker's reason or note."""
    asked_by: str
    """As the audit trail names them."""
    asked_at: datetime
    """When."""
    is_own: bool = field(resolve.is_own, cost=10)
    """Whether it counts as the caller's, who can then withdraw it but not approve it."""
    needs_admin: bool = field(resolve.needs_admin)
    """Whether only an admin can decide on it."""
    decided_by: str | None
    """Who approved, rejected or withdrew it."""
    decided_at: datetime | None
    """When."""
    decision_reason: str | None
    """Why it was rejected or withdrawn."""
    result: Id | None
    """The record or job that carrying it out made or changed."""


@output(STAFF)
class ApprovalRequestPayload(Payload):
    """The result of deciding on a request."""

    approval_request: ApprovalRequest | None = field(resolve.request_decided)
    """Null if the decision was refused."""


@output(None)
class ApprovalQueries:
    approval_request: ApprovalRequest | None = field(resolve.request, STAFF)
    """One request for approval."""
    approval_requests: Connection[ApprovalRequest] = field(resolve.requests, STAFF)
    """Newest first; with the state WAITING, oldest first."""


@output(None)
class ApprovalMutations:
    set_approval_rule: Payload = mutation(approvals.set_approval_rule)
    approve_request: ApprovalRequestPayload = mutation(approvals.approve_request)
    reject_request: ApprovalRequestPayload = mutation(approvals.reject_request)
    withdraw_request: ApprovalRequestPayload = mutation(approvals.withdraw_request)
