"""One's own ways of signing in, and setting up a second factor."""

from urllib.parse import parse_qs, urlsplit

import segno
from markupsafe import Markup
from starlette.responses import Response

from console.kit import Action, Visit, Words, fields, page
from console.kit.routes import SECOND_FACTOR

CODE = fields.text(
    "oneTimeCode",
    Words("Code from your authenticator app", "認証アプリのコード"),
    autocomplete="one-time-code",
)
_OR_RECOVERY = Words("A recovery code will do too.", "リカバリーコードも使えます。")


@page(SECOND_FACTOR, ("GET", "POST"))
async def second_factor(visit: Visit) -> Response:
    if visit.request.method == "POST":
        issuer = f"Yakkan {visit.request.url.hostname}"[:60]
        uri = (await visit.mutate("startSecondFactor", {"issuer": issuer}, "secret"))["secret"]
        picture = Markup(segno.make_qr(uri).svg_inline(scale=4, light="#fff"))
        seed = parse_qs(urlsplit(uri).query)["secret"][0]
        return visit.render("access/seed.html", picture=picture, seed=seed)
    found = await visit.query(
        "{ ownAccount { hasPassword hasSecondFactor recoveryCodesLeft } policy { secondFactorRequired } }"
    )
    return visit.render("access/second_factor.html", **found)


Action(
    path=f"{SECOND_FACTOR}/confirm",
    mutation="confirmSecondFactor",
    title=Words("Turn on the second factor", "2段階認証を有効にする"),
    done=Words("The second factor is on.", "2段階認証を有効にしました。"),
    back=SECOND_FACTOR,
    fields=(CODE,),
    wanted="secret",
    result="access/recovery_codes.html",
)

Action(
    path=f"{SECOND_FACTOR}/renew",
    mutation="renewRecoveryCodes",
    title=Words("Get new recovery codes", "リカバリーコードを再発行"),
    about=_OR_RECOVERY,
    done=Words("Your old recovery codes no longer work.", "以前のリカバリーコードは使えなくなりました。"),
    back=SECOND_FACTOR,
    fields=(CODE,),
    wanted="secret",
    result="access/recovery_codes.html",
)

Action(
    path=f"{SECOND_FACTOR}/remove",
    mutation="removeSecondFactor",
    title=Words("Remove the second factor", "2段階認証を解除"),
    about=_OR_RECOVERY,
    done=Words("The second factor has been removed.", "2段階認証を解除しました。"),
    back=SECOND_FACTOR,
    fields=(CODE,),
    dangerous=True,
)
