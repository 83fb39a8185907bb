"""Creates and changes staff accounts."""

from datetime import timedelta
from operator import attrgetter

from db.access import staff
from db.access.staff import ACTIVE, STAFF, StaffMember
from db.core.connection import lock
from domain.access.rights import EVERYTHING, Right, Role
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import shaped, text
from services.access import credentials
from services.access.credentials import new_secret
from services.access.sign_in import WRONG_PASSWORD
from services.access.tokens import digest
from services.core.commands import command
from services.core.runtime import UnitOfWork

LINK_LIFE = timedelta(hours=1)

NOT_A_STAFF_ROLE = Cause(
    "not_a_staff_role",
    ErrorCode.INVALID_INPUT,
    "A staff account is an ADMIN, an OPERATOR or a VIEWER.",
    "担当者のロールは ADMIN、OPERATOR、VIEWER のいずれかです。",
)
LOGIN_TAKEN = Cause(
    "login_taken",
    ErrorCode.CONFLICT,
    "The login {login} is taken.",
    "ログイン名 {login} はすでに使われています。",
)
STAFF_CHANGED = Cause(
    "staff_changed",
    ErrorCode.CONFLICT,
    "The account {login} has changed since you read it; look at it again.",
    "担当者 {login} は、表示した後に変更されています。確認し直してください。",
)
NEEDS_PASSWORD = Cause(
    "needs_password",
    ErrorCode.INVALID_INPUT,
    "The account needs a password, since no OpenID Connect provider is set up.",
    "会社の認証サービスが設定されていないため、パスワードが必要です。",
)
LAST_ADMIN = Cause(
    "last_admin",
    ErrorCode.CONFLICT,
    "This is the only admin left; make another first.",
    "管理者がいなくなります。先に別の管理者を作成してください。",
)


@api_input("CreateStaffInput")
class CreateStaff:
    """A new account for the console."""

    login: str
    """Lower-case letters, digits and `._@-`."""
    name: str
    """As colleagues know them."""
    role: Role
    """ADMIN, OPERATOR or VIEWER."""
    password: str | None = None
    """At least 12 characters. Leave it out for someone who signs in only through the provider."""


@command(Right.ADMINISTER, "create_staff")
async def create_staff(work: UnitOfWork, request: CreateStaff) -> Id:
    """Makes an account for the console."""
    login = shaped(request.login.lower(), "login", r"[a-z0-9][a-z0-9._@-]{0,79}", "mihon.taro")
    name, role = text(request.name, "name", 100), _staff_role(request.role)
    if await staff.named(work.conn, login):
        raise LOGIN_TAKEN(field="login", login=login)
    if request.password is None and not work.runtime.provider:
        raise NEEDS_PASSWORD(field="password")
    hashed = None if request.password is None else await credentials.hash_password(request.password)
    return Kind.STAFF.id(await staff.add(work.conn, login, name, role, hashed))


@api_input("UpdateStaffInput")
class UpdateStaff:
    """Changes to a staff account. What is left out stays as it is."""

    staff_id: Id
    """The account."""
    name: str | None = None
    """As colleagues know them."""
    role: Role | None = None
    """ADMIN, OPERATOR or VIEWER."""
    password: str | None = None
    """A new one, which also lifts a lock after failed attempts."""
    disabled: bool | None = None
    """True keeps them out."""
    reset_second_factor: bool | None = None
    """True removes their second factor, as after they have lost their phone."""
    remove_password: bool | None = None
    """True leaves them only the provider to sign in through."""
    unlink_provider: bool | None = None
    """True forgets who they are at the provider, so that their next sign-in goes by their login again."""
    expected_version: str | None = None
    """The account's `version` when you read it. If it has changed since, this is refused."""


@command(Right.ADMINISTER, "update_staff")
async def update_staff(work: UnitOfWork, request: UpdateStaff) -> Id:
    """Changes a staff account. Disabling it, or changing how it signs in, ends its sessions."""
    await lock(work.conn, "staff")
    old = await STAFF.get(work.conn, work.scope, request.staff_id, lock=True)
    if request.expected_version not in (None, old.version):
        raise STAFF_CHANGED(field="expected_version", login=old.login)
    new = old._replace(
        name=old.name if request.name is None else text(request.name, "name", 100),
        role=_staff_role(request.role or old.role),
        disabled=old.disabled if request.disabled is None else request.disabled,
        password_hash=None if request.remove_password else old.password_hash,
        provider_subject=None if request.unlink_provider else old.provider_subject,
    )
    if request.reset_second_factor:
        new = new.without_second_factor()
    if request.remove_password and not work.runtime.provider:
        raise NEEDS_PASSWORD(field="remove_password")
    admins = await STAFF.find(work.conn, EVERYTHING, ACTIVE.equal(role=Role.ADMIN))
    if admins == [old] and (new.disabled or new.role is not Role.ADMIN):
        raise LAST_ADMIN(field="disabled" if new.disabled else "role")
    await _save(work, old, new, request.password)
    return request.staff_id


@api_input("ChangePasswordInput")
class ChangePassword:
    """A new password for the signed-in staff member."""

    current_password: str
    """The present password, as proof of identity."""
    password: str
    """At least 12 characters."""


@command(Right.READ_BACK_OFFICE, "change_password")
async def change_password(work: UnitOfWork, request: ChangePassword) -> Id:
    """Changes one's own password, and ends all one's sessions."""
    member = await STAFF.get(work.conn, work.scope, work.caller.id, lock=True)
    if not await credentials.matches(member.password_hash, request.current_password):
        raise WRONG_PASSWORD(field="current_password")
    await _save(work, member, member, request.password)
    return Kind.STAFF.id(member.id)


@api_input("CreateSignInLinkInput")
class CreateSignInLink:
    """The staff member to make a sign-in link for."""

    staff_id: Id
    """The account."""


@command(Right.ADMINISTER, "create_sign_in_link")
async def create_sign_in_link(work: UnitOfWork, request: CreateSignInLink) -> Id:
    """Makes a secret that signs the account in once, within an hour, at `/console/enter/SECRET`."""
    member = await STAFF.get(work.conn, work.scope, request.staff_id)
    work.secret = new_secret(work.runtime.seal_key)
    await staff.open_session(work.conn, member.id, digest(work.secret), LINK_LIFE, is_link=True)
    return request.staff_id


def _staff_role(role: Role) -> Role:
    if role not in Right.READ_BACK_OFFICE.roles:
        raise NOT_A_STAFF_ROLE(field="role")
    return role


async def _save(work: UnitOfWork, old: StaffMember, new: StaffMember, password: str | None) -> None:
    if password is not None:
        new = new._replace(password_hash=await credentials.hash_password(password))
    ways_in = attrgetter("password_hash", "totp_seed", "provider_subject")
    if new.disabled or ways_in(new) != ways_in(old):
        await staff.end_sessions(work.conn, new.id)
    await staff.save(work.conn, new)
    before, after = ({"role": one.role, "disabled": one.disabled} for one in (old, new))
    work.audit(Kind.STAFF.id(new.id), before, after | {"new_password": password is not None})
