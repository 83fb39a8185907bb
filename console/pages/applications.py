"""Applications: their list, their page, and the forms that take one through review."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.fields import Field
from console.kit.templates import joined
from console.pages.contracts import duplicates, forms
from console.pages.documents import DOCUMENT
from console.pages.grid_filings import FILING
from domain.applications.application import PENDING
from formats import dates

_MENDABLE = """kind channel name kana phone email postalCode address sitePostalCode siteAddress supplyPoint
    capacity wantedStart paymentMethod readingGroup smartMeter oldRetailer oldCustomerNumber oldHolderName
    documentOn billDelivery"""
_CLEARABLE = """kana phone email postalCode address sitePostalCode supplyPoint readingGroup oldRetailer
    oldCustomerNumber oldHolderName"""

FILTERS = (
    fields.text("search", Words("Name, phone or number", "氏名・電話・番号"), False),
    fields.choice("state", Words("State", "状態"), "ApplicationState", required=False),
    fields.text("partner", Words("Partner", "取次店"), False),
)
COUNTS = """toReview: applications(filter: {states: [SUBMITTED]}, first: 0) { totalCount }
    toFile: gridFilings(filter: {states: [DUE, TO_RECALL]}, first: 0) { totalCount }
    lateFilings: gridFilings(filter: {late: true}, first: 0) { totalCount }"""


@page("/applications")
async def applications(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    given = dict(filters.values)
    state = given.pop("state", None)
    found = await visit.query(
        f"""query($filter: ApplicationFilter, $after: String, $reverse: Boolean) {{ {COUNTS}
            returned: applications(filter: {{states: [RETURNED]}}, first: 0) {{ totalCount }}
            confirmed: applications(filter: {{states: [CONFIRMED]}}, first: 0) {{ totalCount }}
            applications(filter: $filter, first: 30, after: $after, reverse: $reverse) {{
                pageInfo {{ hasNextPage endCursor }} edges {{ node {{
                    id state kind name partner submittedOn wantedStart startOn
                    planCode plan {{ name }} }} }} }} }}""",
        filter=given | {"states": state and [state]},
        reverse=state not in PENDING,
    )
    return visit.render("applications/list.html", filters=filters, **found)


@page("/applications/{id}")
async def application(visit: Visit) -> Response:
    found = await visit.record(
        f"""query($id: ID!) {{ application(id: $id) {{ id state reason {_MENDABLE} partner reference planCode
            plan {{ name capacityUnit }} qualifications accountNumber consentedAt termsVersion submittedOn
            startOn canCoolOff coolingOffUntil erasedOn customer {{ id name }} contract {{ id }}
            steps {{ state day reason takenBy }} filings {{ {FILING} }}
            documents {{ {DOCUMENT} }} }} }}""",
    )
    return visit.render("applications/application.html", application=found, pending=found["state"] in PENDING)


def _fields(facts: Facts) -> Sequence[Field]:
    mending = "application" in facts
    consent = Words("Only if the applicant agreed anew.", "改めて同意を得た場合のみ入力します。")
    applicant = (
        fields.text("name", Words("Name", "氏名・名称"), heading=Words("Applicant", "申込者")),
        fields.text("kana", Words("Kana", "フリガナ"), False),
        fields.phone("phone", Words("Phone", "電話番号"), False),
        fields.email("email", Words("Email", "メールアドレス"), False),
        fields.choice(
            "billDelivery", Words("Invoices go", "請求書のお届け方法"), "BillDelivery", required=False
        ),
        fields.postal_code("postalCode", Words("Postal code for post", "送付先の郵便番号"), False, rare=True),
        fields.text(
            "address",
            Words("Address for post, if not the site", "送付先（需要場所と異なる場合）"),
            False,
            rare=True,
        ),
    )
    yes, no = Words("Yes", "あり"), Words("No", "なし")
    return (
        fields.choice("kind", Words("Kind", "申込区分"), "ApplicationKind"),
        fields.choice("channel", Words("Channel", "申込経路"), "SalesChannel"),
        fields.text(
            "consentedAt",
            Words("Agreed to the terms at", "約款への同意日時"),
            not mending,
            consent if mending else None,
            parse=lambda typed: dates.moment(typed).isoformat(),
            example="YYYY-MM-DD 10:30",
        ),
        fields.day("documentOn", Words("Document received on", "書面の受領日"), False),
        *(() if facts["customer"] else applicant),
        fields.postal_code(
            "sitePostalCode", Words("Postal code", "郵便番号"), False, heading=Words("Site", "需要場所")
        ),
        fields.text("siteAddress", Words("Site address", "需要場所の住所"), control="wide"),
        fields.supply_point(
            "supplyPoint",
            Words("Supply point", "供給地点特定番号"),
            False,
            Words("If it is blank, it is looked up later.", "不明の場合は、承諾後に照会します。"),
        ),
        fields.code("readingGroup", Words("Reading group", "検針日程"), False),
        replace(forms.either("smartMeter", Words("Smart meter", "スマートメーター"), yes, no), rare=False),
        forms.plan_by_area(
            facts["plans"],
            heading=Words("Contract", "契約内容"),
        ),
        fields.number("capacity", Words("Capacity", "契約容量"), False),
        fields.day(
            "wantedStart",
            Words("Wanted start", "供給開始希望日"),
            False,
            Words("For a switch, blank is the earliest.", "切替の場合、空欄は最短です。"),
        ),
        fields.text(
            "oldRetailer",
            Words("Old retailer", "切替前の小売事業者"),
            False,
            heading=Words("For a switch", "切替の場合"),
        ),
        fields.text("oldCustomerNumber", Words("Customer number there", "切替前のお客さま番号"), False),
        fields.text(
            "oldHolderName", Words("Name there, if different", "切替前の契約名義（異なる場合）"), False
        ),
        replace(forms.METHOD, heading=Words("Payment", "お支払い")),
        *(one for one in forms.PAYMENT_FIELDS if one.name.startswith(("bankAccount.", "cardToken"))),
        fields.choice(
            "applicant", Words("Applicant", "申込者の区分"), "Applicant", required=False, rare=True
        ),
        *forms.BREAKER,
        fields.words("qualifications", Words("Qualifications", "加入条件"), False, rare=True),
        fields.integer("powerFactor", Words("Power factor", "力率"), False, unit="%", rare=True),
        fields.text("site", Words("Site name", "需要場所名"), False, rare=True),
        forms.either(
            "remoteIsland", Words("Remote island", "離島"), Words("Yes", "はい"), Words("No", "いいえ")
        ),
        fields.day(
            "usedWithoutContractSince",
            Words("Used without a contract since", "無契約での使用開始日"),
            False,
            rare=True,
        ),
        fields.choice(
            "earlierUse", Words("That use", "無契約期間の扱い"), "EarlierUse", required=False, rare=True
        ),
        *(() if mending else _SOURCE),
    )


_SOURCE = (
    fields.text("partner", Words("Partner", "取次店"), False, rare=True),
    fields.code("reference", Words("Reference", "受付番号"), False, rare=True),
)


async def _about_new(visit: Visit) -> Facts:
    facts = {"plans": await forms.plans(visit), "customer": None}
    if key := visit.param("customerId"):
        customer = await visit.record("query($id: ID!) { customer(id: $id) { name } }", id=key)
        return {**facts, "customer": customer, "subject": customer["name"], "pinned": {"customerId": key}}
    return facts


async def _about(visit: Visit) -> Facts:
    found = await visit.record(
        f"query($id: ID!) {{ application(id: $id) {{ id planCode customer {{ id }} {_MENDABLE} }} }}"
    )
    return {"application": found, "subject": joined(found["name"], found["siteAddress"])}


async def _about_mending(visit: Visit) -> Facts:
    facts = await _about(visit)
    found = facts["application"]
    meter = {True: "yes", False: "no"}.get(found["smartMeter"])
    initial = found | {"plan": found["planCode"], "smartMeter": meter}
    return {**facts, "plans": await forms.plans(visit), "customer": found["customer"], "initial": initial}


def _with_blanks(visit: Visit, given: Input) -> Input:
    blanks: Input = dict.fromkeys(_CLEARABLE.split(), "")
    return blanks | {"clearWantedStart": not given.get("wantedStart")} | forms.whole_groups(visit, given)


Action(
    path="/applications/new",
    mutation="submitApplication",
    title=Words("Enter an application", "申込を登録"),
    about=Words(
        "The customer and the contract are made when the grid operator confirms the start. For "
        "someone who is a customer already, start from their page.",
        "お客さまと契約は、供給開始日が確定したときに登録されます。登録済みのお客さまは、お客さまの画面から申し込んでください。",
    ),
    done=Words("The application awaits review.", "申込を受け付けました。審査してください。"),
    back="/applications",
    load=_about_new,
    fields=_fields,
    shape=forms.whole_groups,
    stand_ins=forms.sign_up_stand_ins,
    caution=duplicates.likely,
    effect=duplicates.EFFECT,
    wanted="application { id }",
    then=lambda payload: f"/applications/{payload['application']['id']}",
)

_on_application = partial(Action, id_as="applicationId", back="/applications/{id}", load=_about)
_REASON = fields.text(
    "reason",
    Words("Reason", "理由"),
    hint=Words("The applicant and the partner can read it.", "申込者と取次店に表示されます。"),
    control="wide",
)

_on_application(
    path="/applications/{id}/amend",
    mutation="amendApplication",
    title=Words("Mend the application", "申込を修正"),
    about=Words(
        "A bank account that is left blank stays as it is.", "口座情報は、空欄のままなら変更しません。"
    ),
    done=Words("The application is mended.", "申込を修正しました。"),
    load=_about_mending,
    fields=_fields,
    shape=_with_blanks,
    edits=True,
)
_on_application(
    path="/applications/{id}/accept",
    mutation="acceptApplication",
    title=Words("Accept the application", "申込を承諾"),
    about=Words("Its first filing goes on the grid work list.", "承諾すると、送配電申請の一覧に載ります。"),
    done=Words("The application is accepted.", "申込を承諾しました。"),
    fields=(forms.OPEN_OVERRIDE,),
)
_on_application(
    path="/applications/{id}/return",
    mutation="returnApplication",
    title=Words("Return it for mending", "申込を差し戻す"),
    done=Words("The application is returned.", "申込を差し戻しました。"),
    fields=(_REASON,),
)
_on_application(
    path="/applications/{id}/reject",
    mutation="rejectApplication",
    title=Words("Reject the application", "申込をお断りする"),
    done=Words("The application is rejected.", "申込をお断りしました。"),
    fields=(_REASON,),
    dangerous=True,
)
_on_application(
    path="/applications/{id}/withdraw",
    mutation="withdrawApplication",
    title=Words("Withdraw the application", "申込を取り下げる"),
    about=Words(
        "Its contract, if it has one, is cancelled. What has gone to the grid operator is listed to recall.",
        "契約が作られていれば取り消します。申請済みの手続は「要取消」として一覧に載ります。",
    ),
    done=Words("The application is withdrawn.", "申込を取り下げました。"),
    fields=(_REASON,),
    dangerous=True,
)
_on_application(
    path="/applications/{id}/cool-off",
    mutation="coolOffApplication",
    title=Words("Record cooling-off", "クーリング・オフを登録"),
    about=Words(
        "If supply has begun, the power stays on, and the contract is flagged for you to end.",
        "供給開始後の場合、契約はそのまま残り「要確認」に載ります。切替日を決めて解約してください。",
    ),
    done=Words("The cooling-off is recorded.", "クーリング・オフを登録しました。"),
    fields=(fields.day("noticeOn", Words("Notice sent on", "通知の発信日"), False), _REASON),
    dangerous=True,
)
_on_application(
    path="/applications/{id}/reopen",
    mutation="reopenApplication",
    title=Words("Undo the last decision", "判断を取り消して再開"),
    about=Words(
        "It goes back to review. If its start still stands with the grid, it gets its contract back.",
        "審査待ちに戻します。確定した供給開始が取り消されていなければ、契約を元に戻します。",
    ),
    done=Words("The application is reopened.", "申込を再開しました。"),
)
_on_application(
    path="/applications/{id}/erase",
    mutation="eraseApplication",
    title=Words("Erase the applicant's details", "申込者の個人情報を消去"),
    about=Words("This cannot be undone.", "この操作は取り消せません。"),
    done=Words("The personal details are erased.", "個人情報を消去しました。"),
    dangerous=True,
)
