"""The caller, staff accounts, tokens, the policy and the audit trail."""

from datetime import date, datetime
from decimal import Decimal

from domain.access.rights import Right, Role
from domain.ids import Id, Kind
from resolvers import access
from resolvers.contracts import contracts
from schema import refs
from schema.contracts.customers import Customer
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.kit.scalars import Json
from services.access import second_factor, staff, tokens
from services.core import policy

EVERYONE, STAFF, ADMIN = Right.READ_PLANS, Right.READ_BACK_OFFICE, Right.ADMINISTER


@output(EVERYONE)
class Viewer:
    """Whoever is calling."""

    name: str
    """The token's or the staff account's name."""
    role: Role
    """What it may do."""
    partner: str | None = path("scope.partner")
    """For a partner, which one."""
    customer: Customer | None = field(contracts.viewing_customer)
    """For a customer, which one."""
    applicant: str | None = path("scope.applicant")
    """For an applicant, the mail address that they have proven."""


@output(ADMIN, Kind.TOKEN)
class Token:
    """A bearer token. Its secret is not kept."""

    name: str
    """What it is for."""
    role: Role
    """What it may do."""
    partner: str | None
    """Whose contracts it sees, for a partner."""
    customer: Customer | None = field(contracts.customer_of)
    """Whose contracts it sees, for a customer."""
    created_at: datetime
    """When it was made."""
    expires_at: datetime | None
    """Null if it lasts until it is revoked."""
    revoked_at: datetime | None
    """Null unless it was revoked."""
    approves: bool
    """Whether it approves requests in the name of the member of staff who made it."""


@output(Right.MINT_CUSTOMER_TOKENS)
class TokenPayload(Payload):
    """The result of making or revoking a token."""

    token: Token | None = field(access.token_made, ADMIN)
    """Null if it was refused."""
    secret: str | None
    """The bearer token, shown this once: a repeat under an idempotency key gets null."""


@output(STAFF)
class Policy:
    """The settings that every process shares."""

    scheduled_bill_runs: bool
    """Whether the daily job starts bill runs."""
    index_approval: bool
    """Whether a new index value waits for a second person."""
    hold_unusual_bills: bool
    """Whether a bill far from the contract's recent ones is held."""
    unusual_factor: int
    """How many times larger or smaller counts as far."""
    private_webhook_targets: bool
    """Whether webhooks may go to private addresses."""
    bill_ready_notices: bool
    """Whether each invoice gets a notice that it is ready."""
    method_notices: bool
    """Whether customers are told when a failed collection or a mandate changes how they pay."""
    mandates_wait: bool
    """Whether a new account's mandate is pending when a request leaves `mandateConfirmed` out."""
    second_factor_required: bool
    """Whether staff must set up a second factor before they can use the console."""
    approve_forgiving_above: Decimal | None
    """The most yen that one person may write off, waive or credit; null for no limit."""
    approve_refunds_above: Decimal | None
    """The most yen that one person may pay out; null for no limit."""
    approve_own_accounts: bool
    """Whether a change to where a retailer is paid waits for a second person."""


@output(STAFF)
class AuditChange:
    """What an audited action did to one record. Personal details and free text are left out."""

    record: str
    """Its id; for a record without one, such as a reading day, its table's name."""
    before: Json | None
    """The values that were replaced; null if the record was made."""
    after: Json | None
    """The values that replaced them; null if the record was made."""


@output(STAFF, Kind.AUDIT_ENTRY)
class AuditEntry:
    """Who did what to which record. It names personal details by their version, and cannot be edited."""

    at: datetime
    """When."""
    actor: str
    """Who."""
    action: str
    """What, such as record_payment."""
    subject: Id | None
    """The record that was made or changed."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that it concerned."""
    before: Json | None
    """The values that were replaced."""
    after: Json | None
    """The values that were given."""
    changes: Connection[AuditChange] = field(access.audit_changes)
    """Each record that it made or changed, in order."""


@output(STAFF)
class RecordSummary:
    """What a person knows a record by."""

    id: Id
    """The record."""
    facts: Json
    """A name, or a few values, as they are today. Which they are depends on the kind, and may change."""
    parent: Id | None
    """The contract, customer or other record that it belongs to."""


@output(None)
class AccessQueries:
    today: date = field(access.of_request("moment.today"), EVERYONE)
    """The day in Japan, or on a sandbox's clock."""
    sandbox: bool = field(access.of_request("moment.sandbox"), EVERYONE)
    """Whether this is a sandbox."""
    viewer: Viewer = field(access.of_request("caller"), EVERYONE)
    """Whoever is calling."""
    policy: Policy = field(access.of_request("moment.policy"), STAFF)
    """The operator's settings."""
    token: Token | None = field(access.token, ADMIN)
    """One token."""
    tokens: Connection[Token] = field(access.tokens, ADMIN)
    """Newest first."""
    audit: Connection[AuditEntry] = field(access.audit, STAFF)
    """Newest first."""
    record_summaries: list[RecordSummary] = field(access.record_summaries, STAFF, cost=100)
    """Names up to 500 records of any kinds, such as those in the audit trail. Unknown ids are left out."""


@output(None)
class AccessMutations:
    create_token: TokenPayload = mutation(tokens.create_token)
    mint_customer_token: TokenPayload = mutation(tokens.mint_customer_token)
    revoke_token: TokenPayload = mutation(tokens.revoke_token)
    set_policy: Payload = mutation(policy.set_policy)


@output(ADMIN, Kind.STAFF)
class StaffMember:
    """Someone who may sign in to the console."""

    login: str
    """What they sign in with."""
    name: str
    """As the audit trail names them."""
    role: Role
    """What they may do."""
    disabled: bool
    """Whether they are kept out."""
    signed_in_at: datetime | None
    """When they last did; null if never."""
    has_second_factor: bool
    """Whether they give a code when they sign in."""
    has_password: bool
    """False if they sign in only through the OpenID Connect provider."""
    linked_to_provider: bool
    """Whether they have signed in through the provider."""
    version: str
    """Differs whenever the name, the role or `disabled` does; see `expectedVersion` in `updateStaff`."""


@output(ADMIN)
class StaffPayload(Payload):
    """The result of a mutation on a staff account."""

    staff_member: StaffMember | None = field(access.member_made)
    """Null if it was refused."""
    secret: str | None
    """A sign-in link's, shown this once."""


@output(STAFF)
class OwnAccount:
    """How the signed-in staff member signs in."""

    has_password: bool
    """False if they sign in only through the OpenID Connect provider."""
    has_second_factor: bool
    """Whether they give a code when they sign in."""
    recovery_codes_left: int
    """Each one works once."""


@output(STAFF)
class SecondFactorPayload(Payload):
    """The result of a change to one's own second factor."""

    secret: str | None
    """A new seed's URI, or new recovery codes, shown this once."""


@output(None)
class StaffQueries:
    own_account: OwnAccount | None = field(access.own_account, STAFF)
    """Null for a token."""
    staff_member: StaffMember | None = field(access.member, ADMIN)
    """One staff account."""
    staff: Connection[StaffMember] = field(access.members, ADMIN)
    """In order of login."""


@output(None)
class StaffMutations:
    # An idempotency key would keep a quick digest of the password.
    create_staff: StaffPayload = mutation(staff.create_staff)
    update_staff: StaffPayload = mutation(staff.update_staff, keyed=False)
    change_password: Payload = mutation(staff.change_password, keyed=False)
    create_sign_in_link: StaffPayload = mutation(staff.create_sign_in_link)
    start_second_factor: SecondFactorPayload = mutation(second_factor.start_second_factor)
    confirm_second_factor: SecondFactorPayload = mutation(second_factor.confirm_second_factor)
    renew_recovery_codes: SecondFactorPayload = mutation(second_factor.renew_recovery_codes)
    remove_second_factor: Payload = mutation(second_factor.remove_second_factor)
