"""Notices to customers: reading them, printing them, their wording, and announcing a change of terms."""

from collections.abc import Sequence

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, nodes, page
from console.kit.fields import Field
from console.kit.labels import label
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from console.pages.tariffs.plans import RETAILER, plan_options

_NOTICE = "id kinds datedOn title state sentOn contract { id customer { name } }"
_TEMPLATES = "{ noticeTemplates { kind title body placeholders replaced } }"
_KIND = Words("Kind", "種類")
FILTERS = (
    fields.choice("state", Words("Status", "状態"), "NoticeState", required=False),
    fields.choice("kind", _KIND, "NoticeKind", required=False),
    fields.hidden("printJobId", required=False),
)


@page("/notices")
async def notices(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    found = await visit.query(
        f"""query($state: NoticeState, $kind: NoticeKind, $printJobId: ID, $after: String) {{
            notices(state: $state, kind: $kind, printJobId: $printJobId, first: 30, after: $after) {{
                edges {{ node {{ {_NOTICE} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        **filters.values,
    )
    return visit.render("notices/list.html", filters=filters, **found)


@page("/notices/{id}")
async def notice(visit: Visit) -> Response:
    document = f"query($id: ID!) {{ notice(id: $id) {{ {_NOTICE} body clause printJob {{ id }} }} }}"
    return visit.render("notices/notice.html", notice=await visit.record(document))


@page("/notices/batches")
async def batches(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { jobs(kind: LETTERS, first: 30, after: $after) {
            edges { node { id status cancelledAt done startedBy createdAt } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("notices/batches.html", **found)


async def _offered(visit: Visit) -> Facts:
    return {"retailers": [*(await retailer_names(visit)).items()], "plans": await plan_options(visit)}


def _in_a_list(given: Input, one: str, many: str) -> Input:
    rest = {key: value for key, value in given.items() if key != one}
    return rest | ({many: [given[one]]} if one in given else {})


Action(
    path="/notices/print",
    mutation="printNotices",
    title=Words("Make a batch to print", "印刷データを作成"),
    about=Words(
        "Takes the notices that wait into one batch and marks them as printed. It can be fetched again.",
        "印刷待ちのお知らせをまとめて「印刷済み」にします。印刷データは後から何度でもダウンロードできます。",
    ),
    done=Words("The batch is being made.", "印刷データを作成しています。"),
    back="/notices/batches",
    load=_offered,
    fields=lambda facts: (
        fields.choice("retailer", RETAILER, facts["retailers"], required=False),
        fields.choice("kind", _KIND, "NoticeKind", required=False),
        fields.flag(
            "unmailedToo", Words("Also those that wait to be mailed", "メール送信待ちのものも含める")
        ),
    ),
    shape=lambda _, given: _in_a_list(given, "kind", "kinds"),
)


@page("/notices/templates")
async def templates(visit: Visit) -> Response:
    return visit.render("notices/templates.html", **await visit.query(_TEMPLATES))


async def _template(visit: Visit) -> Facts:
    for one in (await visit.query(_TEMPLATES))["noticeTemplates"]:
        if one["kind"] == visit.id:
            return {"initial": one, "subject": label(visit.id, "NoticeKind").words}
    raise NO_SUCH_PAGE()


def _wording_fields(facts: Facts) -> Sequence[Field]:
    names = " ".join(f"${{{name}}}" for name in facts["initial"]["placeholders"])
    hint = Words(f"Filled in for each notice: {names}", f"差し込める項目: {names}")
    return (
        fields.text("title", Words("Title", "件名"), control="wide"),
        fields.paragraphs("body", Words("Body", "本文"), hint=hint),
    )


Action(
    path="/notices/templates/{id}",
    mutation="setNoticeTemplate",
    edits=True,
    id_as="kind",
    title=Words("Change the wording", "文面を変更"),
    about=Words(
        "Notices that are already recorded keep their wording.", "作成済みのお知らせの文面は変わりません。"
    ),
    done=Words("The wording has been changed.", "文面を変更しました。"),
    back="/notices/templates",
    load=_template,
    fields=_wording_fields,
)

Action(
    path="/notices/templates/{id}/reset",
    mutation="resetNoticeTemplate",
    id_as="kind",
    title=Words("Go back to the standard wording", "標準の文面に戻す"),
    about=Words("Your own wording stays in the audit trail.", "現在の文面は操作履歴に残ります。"),
    done=Words("The standard wording is back.", "標準の文面に戻しました。"),
    back="/notices/templates",
    load=_template,
)


@page("/notices/announcements")
async def announcements(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { announcements(first: 20, after: $after) {
            edges { node { plans effectiveOn detail followUp withdrawn job { id done } } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("notices/announcements.html", names=dict(await plan_options(visit)), **found)


def _announcement_fields(facts: Facts) -> Sequence[Field]:
    whole = [(code, Words(f"{name}: all plans", f"{name}（全プラン）")) for code, name in facts["retailers"]]
    return (
        fields.choice("plans", Words("Customers of", "対象"), [*whole, *facts["plans"]]),
        fields.day("effectiveOn", Words("Takes effect on", "効力発生日")),
        fields.paragraphs("detail", Words("What changes", "変更の内容")),
        fields.flag(
            "formal",
            Words("Nothing of substance changes", "形式的な変更"),
            hint=Words("No second notice follows on the day.", "変更後のお知らせは送りません。"),
        ),
    )


def _with_audience(_: Visit, given: Input) -> Input:
    chosen = given["plans"]
    return given | ({"plans": [chosen]} if "/" in chosen else {"plans": None, "retailer": chosen})


async def _announcement_effect(visit: Visit, mutation: str, given: Input) -> Facts:
    async with visit.rehearsal() as trial:
        await trial.mutate(mutation, given)
        newest = "{ announcements(first: 1) { edges { node { plans effectiveOn detail followUp } } } }"
        (made,) = nodes((await trial.query(newest))["announcements"])
    reach = "query($plans: [String!]!, $on: Date!) { announcementReach(plans: $plans, effectiveOn: $on) }"
    return {"made": made, **await visit.query(reach, plans=made["plans"], on=made["effectiveOn"])}


Action(
    path="/notices/announcements/new",
    mutation="announceTerms",
    title=Words("Announce a change of terms", "約款の変更をお知らせ"),
    about=Words(
        "It tells customers, and changes no price: that takes a new version of the tariff.",
        "お客さまへのお知らせだけを行います。料金を変えるには料金表の改定が必要です。",
    ),
    done=Words("The announcement is going out.", "お知らせを作成しています。"),
    back="/notices/announcements",
    load=_offered,
    fields=_announcement_fields,
    shape=_with_audience,
    preview=_announcement_effect,
    effect="notices/announced.html",
)

Action(
    path="/notices/announcements/{id}/withdraw",
    mutation="withdrawAnnouncement",
    id_as="jobId",
    title=Words("Withdraw the announcement", "お知らせを取り下げる"),
    about=Words(
        "Stops the notices that have not gone out, and those that would follow on its day.",
        "未発送のお知らせと、効力発生日に送る予定のお知らせを取り止めます。発送済みのものは取り消せません。",
    ),
    done=Words("The announcement is withdrawn.", "お知らせを取り下げました。"),
    back="/notices/announcements",
    dangerous=True,
)
