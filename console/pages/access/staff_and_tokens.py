"""Staff accounts and API tokens."""

from datetime import UTC, datetime

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.fields import Field

DAY_SECONDS = 86_400
MEMBER = "id login name role disabled signedInAt version hasSecondFactor hasPassword linkedToProvider"
NAME = fields.text("name", Words("Name", "氏名"))
ROLE = fields.choice(
    "role",
    Words("Role", "ロール"),
    "Role",
    ("ADMIN", "OPERATOR", "VIEWER"),
    hint=Words(
        "Viewers read, operators also bill and record money, and admins also manage settings and access.",
        "閲覧者は参照のみ、オペレーターは請求・入金まで、管理者は設定と権限も扱えます。",
    ),
)


@page("/staff")
async def staff(visit: Visit) -> Response:
    found = await visit.query(
        f"""query($after: String) {{ staff(first: 50, after: $after) {{
            edges {{ node {{ {MEMBER} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
    )
    return visit.render("access/staff.html", **found)


async def _member(visit: Visit) -> Facts:
    member = await visit.record(f"query($id: ID!) {{ staffMember(id: $id) {{ {MEMBER} }} }}")
    subject = f"{member['name']} · {member['login']}"
    facts = {"subject": subject, "initial": member, "pinned": {"expectedVersion": member["version"]}}
    return facts | dict(await _provider(visit))


async def _provider(visit: Visit) -> Facts:
    return {"has_provider": bool(visit.context.runtime.provider)}


def _ways_in(facts: Facts) -> list[Field]:
    """Returns the boxes for taking away those ways of signing in that the account has."""
    member = facts["initial"]
    boxes = {
        "resetSecondFactor": (
            member["hasSecondFactor"],
            Words("Remove their second factor", "2段階認証を解除する"),
        ),
        "removePassword": (
            member["hasPassword"] and facts["has_provider"],
            Words("Let them sign in only with their company account", "会社のアカウントでのログインに限る"),
        ),
        "unlinkProvider": (
            member["linkedToProvider"],
            Words("Forget their company account", "会社のアカウントとの連携を解除する"),
        ),
    }
    return [fields.flag(name, label) for name, (offered, label) in boxes.items() if offered]


Action(
    path="/staff/new",
    mutation="createStaff",
    title=Words("Add a staff member", "担当者を追加"),
    done=Words("The account has been made.", "担当者を追加しました。"),
    back="/staff",
    load=_provider,
    fields=lambda facts: (
        NAME,
        fields.text(
            "login",
            Words("Login", "ログイン名"),
            hint=Words("Letters, digits and . _ @ -", "半角の英数字と . _ @ -"),
        ),
        *fields.new_password(Words("First password", "初期パスワード"), required=not facts["has_provider"]),
        ROLE,
    ),
)

Action(
    path="/staff/{id}/edit",
    mutation="updateStaff",
    edits=True,
    id_as="staffId",
    title=Words("Change the account", "担当者を変更"),
    about=Words(
        "A new password, or disabling the account, signs it out everywhere.",
        "パスワードの再設定や利用停止をすると、ログイン中の画面はすべてログアウトします。",
    ),
    done=Words("The account has been changed.", "担当者を変更しました。"),
    back="/staff",
    load=_member,
    fields=lambda facts: (
        NAME,
        ROLE,
        *fields.new_password(Words("New password", "新しいパスワード"), required=False),
        *_ways_in(facts),
        fields.flag("disabled", Words("Disabled", "利用を停止する")),
    ),
)


@page("/tokens")
async def tokens(visit: Visit) -> Response:
    found = await visit.query(
        """query($valid: Boolean, $after: String) { tokens(validOnly: $valid, first: 30, after: $after) {
            edges { node { id name role partner customer { id name } approves
                createdAt expiresAt revokedAt } }
            pageInfo { hasNextPage endCursor } } }""",
        valid=not visit.param("all"),
    )
    now = datetime.now(UTC)
    return visit.render("access/tokens.html", is_past=lambda at: datetime.fromisoformat(at) <= now, **found)


def _in_seconds(_: Visit, given: Input) -> Input:
    days = given.pop("days", None)
    return given | {"expiresInSeconds": days and int(days) * DAY_SECONDS}


Action(
    path="/tokens/new",
    mutation="createToken",
    title=Words("Make a token", "トークンを発行"),
    done=Words("The token has been made.", "トークンを発行しました。"),
    back="/tokens",
    fields=(
        fields.text("name", Words("What it is for", "用途")),
        fields.choice(
            "role",
            Words("Role", "ロール"),
            "Role",
            ("ADMIN", "OPERATOR", "VIEWER", "PARTNER", "FRONT_END", "GUEST"),
        ),
        fields.choice(
            "days",
            Words("Lasts", "有効期間"),
            [(str(days), Words(f"{days} days", f"{days}日")) for days in (7, 30, 90, 365)],
            required=False,
            hint=Words("Blank: until it is revoked", "空欄は無期限"),
        ),
        fields.text(
            "partner",
            Words("Partner", "取次店コード"),
            required=False,
            hint=Words("For a partner's token", "ロールが取次店のとき"),
        ),
        fields.flag(
            "approves",
            Words("It approves requests in my name", "自分の名前で承認依頼を承認できるようにする"),
            hint=Words("Give such a token to nobody else.", "このトークンは他の人に渡さないでください。"),
        ),
    ),
    shape=_in_seconds,
    wanted="secret",
    result="access/secret.html",
)


async def _token(visit: Visit) -> Facts:
    return {"subject": (await visit.record("query($id: ID!) { token(id: $id) { name } }"))["name"]}


Action(
    path="/tokens/{id}/revoke",
    mutation="revokeToken",
    id_as="tokenId",
    title=Words("Revoke the token", "トークンを失効"),
    about=Words(
        "It stops working at once, and so do the webhooks that it set up. This cannot be undone.",
        "直ちに使えなくなり、このトークンで登録したWebhookも停止します。元には戻せません。",
    ),
    done=Words("The token has been revoked.", "トークンを失効しました。"),
    back="/tokens",
    load=_token,
    dangerous=True,
)
