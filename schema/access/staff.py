"""The accounts of those who use the console."""

from datetime import datetime

from domain.access.rights import Right, Role
from domain.ids import Kind
from resolvers import access as resolve
from schema.kit import Connection, Payload, field, mutation, output
from services.access import staff

ADMIN = Right.ADMINISTER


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
    version: str
    """Differs whenever the name, the role or `disabled` does; see `expectedVersion` in `updateStaff`."""


@output(ADMIN)
class StaffPayload(Payload):
    """The result of a mutation on a staff account."""

    staff_member: StaffMember | None = field(resolve.member_made)
    """Null if it was refused."""
    secret: str | None
    """A sign-in link's, shown this once."""


@output(None)
class StaffQueries:
    staff_member: StaffMember | None = field(resolve.member, ADMIN)
    """One staff account."""
    staff: Connection[StaffMember] = field(resolve.members, ADMIN)
    """In order of login."""


@output(None)
class StaffMutations:
    # An idempotency key would keep a quick digest of the password.
    create_staff: StaffPayload = mutation(staff.create_staff)
    update_staff: StaffPayload = mutation(staff.update_staff, keyed=False)
    change_password: Payload = mutation(staff.change_password, keyed=False)
    create_sign_in_link: StaffPayload = mutation(staff.create_sign_in_link)
