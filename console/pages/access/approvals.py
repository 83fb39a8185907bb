"""Requests that wait for a second person, and the rule that holds them."""

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.actions import ASKED
from console.kit.labels import label, sections
from console.kit.sites import CONSOLE
from console.kit.visit import NO_SUCH_PAGE
from console.pages.access.records import Records, Vocabulary, kind_of
from domain.access.approvals import COUNTED_DAYS

CONSOLE.done[ASKED] = Words(
    "Not done yet. It will be carried out when a second person approves this request.",
    "承認を依頼しました。まだ実行していません。別の担当者が承認すると実行されます。",
)
_CONTRACT = "contract { id customer { name } }"
_REQUEST = f"""id action matter state amount contractCount {_CONTRACT} reason askedBy askedAt isOwn
    particulars {{ name value before changed }}"""
_NO_LIMIT = Words("Blank: no approval. 0: every sum.", "空欄は承認不要、0はすべて承認が必要")
RULE = (
    fields.yen(
        "approveForgivingAbove",
        Words("Write-offs, waivers and credits above", "承認なしでできる貸倒・免除・値引きの上限"),
        False,
        hint=_NO_LIMIT,
    ),
    fields.yen(
        "approveRefundsAbove", Words("Refunds above", "承認なしでできる返金の上限"), False, hint=_NO_LIMIT
    ),
    fields.flag("approveOwnAccounts", Words("Changes to our own accounts", "自社の口座の変更に承認を求める")),
)
_RULE = f"policy {{ {' '.join(one.name for one in RULE)} }}"


@page("/approvals")
async def requests(visit: Visit) -> Response:
    state = visit.param("state") or "WAITING"
    if state not in sections()["ApprovalState"]:
        raise NO_SUCH_PAGE()
    found = await visit.query(
        f"""query($state: ApprovalState, $after: String) {{ {_RULE}
            requests: approvalRequests(state: $state, first: 30, after: $after) {{
                edges {{ node {{ {_REQUEST} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        state=state,
    )
    words = await Vocabulary.load(visit)
    return visit.render("access/approvals/list.html", state=state, rule=RULE, words=words, **found)


async def _request(visit: Visit) -> Facts:
    found = await visit.record(
        f"""query($id: ID!) {{ approvalRequest(id: $id) {{ {_REQUEST} earlierAmount transferIds needsAdmin
            shares {{ amount {_CONTRACT} }} decidedBy decidedAt decisionReason result }} }}"""
    )
    words = await Vocabulary.load(visit)
    mentioned = [found["result"], *found["transferIds"], *(one["value"] for one in found["particulars"])]
    return {
        "asked": found,
        "subject": label(found["action"], "ApprovalAction").words,
        "words": words,
        "records": await Records.load(visit, words, mentioned),
        "kind_of": kind_of,
        "counted_days": COUNTED_DAYS,
    }


async def _rule(visit: Visit) -> Facts:
    return {"initial": await visit.record(f"{{ {_RULE} }}")}


Action(
    path="/settings/approvals",
    mutation="setApprovalRule",
    edits=True,
    title=Words("Set what needs approval", "承認ルールを設定"),
    about=Words(
        f"A customer's sums of {COUNTED_DAYS} days are added up. A stricter rule applies at once; a looser "
        "one waits for another admin.",
        f"金額は、同じお客さまの{COUNTED_DAYS}日間の合計で判定します。厳しくする変更はすぐに反映し、"
        "緩める変更には別の管理者の承認が必要です。",
    ),
    done=Words("Saved.", "保存しました。"),
    back="/approvals",
    load=_rule,
    fields=RULE,
)


@page("/approvals/{id}")
async def request(visit: Visit) -> Response:
    return visit.render("access/approvals/request.html", **await _request(visit))


async def _still_holds(visit: Visit, mutation: str, given: Input) -> Facts:
    await visit.rehearse(mutation, given)
    return {}


Action(
    path="/approvals/{id}/approve",
    mutation="approveRequest",
    id_as="approvalRequestId",
    title=Words("Approve and carry out", "承認して実行"),
    done=Words("It has been approved and carried out.", "承認し、実行しました。"),
    back="/approvals/{id}",
    load=_request,
    preview=_still_holds,
    effect="access/approvals/asked.html",
)

Action(
    path="/approvals/{id}/reject",
    mutation="rejectRequest",
    id_as="approvalRequestId",
    title=Words("Reject the request", "依頼を却下"),
    done=Words("The request has been rejected.", "依頼を却下しました。"),
    back="/approvals/{id}",
    load=_request,
    fields=(fields.REASON,),
    dangerous=True,
)

Action(
    path="/approvals/{id}/withdraw",
    mutation="withdrawRequest",
    id_as="approvalRequestId",
    title=Words("Withdraw the request", "依頼を取り下げる"),
    done=Words("The request has been withdrawn.", "依頼を取り下げました。"),
    back="/approvals/{id}",
    load=_request,
    fields=(fields.text("reason", Words("Reason", "理由"), required=False),),
)
