"""Signing up, changing and ending. Each is checked and costed before it is confirmed."""

from dataclasses import replace
from functools import partial

from console.kit import Action, Facts, Input, Refused, Visit, Words, fields
from console.kit.effects import ACCOUNT_EFFECT, on_account
from console.kit.fields import Field, FormState
from console.kit.labels import label
from console.kit.templates import joined
from console.pages.contracts import forms
from console.pages.contracts.customers import load_customer
from console.pages.contracts.forms import BREAKER, LINE, OVERRIDE, on_contract, tick

_NEEDS_REASON = Words(
    "To go ahead all the same, give a reason. It is kept on the contract.",
    "特例として受け付ける場合は理由を入力してください。理由は契約に記録されます。",
)
_NOTICE = fields.day(
    "noticeOn", Words("Day of the request", "申出日"), False, Words("Blank: today.", "空欄は本日。")
)
_UNCHANGED = Words("Blank: no change.", "空欄は変更なし。")
_STAYS = tick("equipmentStays", Words("The supply equipment stays in use", "供給設備を引き続き使用する"))
_DELAYED = tick(
    "disconnectionDelayed",
    Words(
        "The site could not be disconnected earlier, through no fault of ours",
        "当社の責によらない理由で、この日まで供給を止められなかった",
    ),
)
_PER_DAY = fields.number(
    "kwhPerDay",
    Words("Daily usage to assume", "試算に使う1日の使用量"),
    False,
    Words("Blank: as in the latest period.", "空欄は直近の実績。"),
    "kWh",
    rare=True,
)
_ENDING = (
    fields.day(
        "on",
        Words("Ending day", "解約日"),
        hint=Words("The first day without supply.", "電気を使わなくなる最初の日。"),
    ),
    fields.choice("reason", Words("Reason", "解約理由"), "TerminationReason"),
)
_ENDING_DAYS = (
    fields.day(
        "gridCompletedOn",
        Words("Grid operator completed it on", "送配電事業者の処理完了日"),
        False,
        rare=True,
    ),
    fields.day("newSupplierAppliedOn", Words("New supplier applied on", "切替先の申込日"), False, rare=True),
    fields.day(
        "newSupplierStartsOn", Words("New supplier starts on", "切替先の供給開始日"), False, rare=True
    ),
    forms.either(
        "smartMeter",
        Words("Smart meter", "スマートメーター"),
        Words("Fitted", "あり"),
        Words("Not fitted", "なし"),
    ),
)


async def _verdict(visit: Visit, check: str, input_type: str, given: Input) -> Facts:
    """Refuses the form with every finding, unless the request would go ahead."""
    found = await visit.query(
        f"""query($input: {input_type}!) {{ verdict: {check}(input: $input) {{ accepted outcome effectiveOn
            capacity findings {{ outcome problem {{ code message field clause }} }} }} }}""",
        input=given,
    )
    verdict = found["verdict"]
    if verdict["accepted"]:
        return found
    errors = [finding["problem"] for finding in verdict["findings"] if finding["outcome"] != "FLAG"]
    if verdict["outcome"] == "OVERRIDE":
        errors += forms.refused(visit, _NEEDS_REASON, OVERRIDE.name).errors
    raise Refused(errors)


async def _cost(visit: Visit, what: str, input_type: str, given: Input) -> Facts:
    per_day = FormState.read([_PER_DAY], visit.form, visit.language).values.get(_PER_DAY.name)
    return {
        **await _verdict(visit, f"{what}Check", input_type, given),
        **await visit.query(
            f"""query($input: {input_type}!, $perDay: Decimal) {{
                cost: {what}Preview(input: $input, kwhPerDay: $perDay) {{ effectiveOn total nextFreeDay
                    toPay problem {{ message }} lines {{ {LINE} }}
                    invoices {{ kind billMonth kwh estimated total lines {{ {LINE} }} }} }} }}""",
            input=given,
            perDay=per_day,
        ),
        "ending": what == "termination",
    }


def _qualifications(plans: list[Facts]) -> list[Field]:
    names = sorted({name for plan in plans for one in plan["versions"] for name in one["qualifications"]})
    heading = Words("Qualifications held", "お客さまが満たす適用条件")
    return [
        tick(f"holds.{name}", label(name, "Qualification").words, heading=None if n else heading)
        for n, name in enumerate(names)
    ]


def _request(visit: Visit, given: Input) -> Input:
    held = [name for name, ticked in given.pop("holds", {}).items() if ticked]
    given.pop(_PER_DAY.name, None)
    return forms.whole_groups(visit, given) | ({"qualifications": held} if held else {})


async def _applicant(visit: Visit) -> Facts:
    return {"subject": (await load_customer(visit))["subject"], "plans": await forms.plans(visit)}


def _application(facts: Facts) -> list[Field]:
    rare = (
        fields.day("appliedOn", Words("Day of the application", "申込日")),
        fields.day("billFrom", Words("If taken over: bill from", "移行契約の請求開始検針日")),
        fields.integer("powerFactor", Words("Power factor", "力率"), unit="%"),
        fields.text(
            "earlierDemands",
            Words("Earlier maximum demands", "過去の最大需要電力"),
            hint=Words("In kW, oldest first, with spaces between.", "kW。古い順に空白で区切ります。"),
            parse=forms.numbers,
        ),
        fields.text("partner", Words("Partner", "取次店")),
        fields.text("readingGroup", Words("Reading group", "検針日程")),
        fields.text("site", Words("Site shared with another contract", "電灯・動力共通の需要場所名")),
        fields.day(
            "usedWithoutContractSince", Words("Used without a contract since", "無契約での使用開始日")
        ),
        fields.choice("earlierUse", Words("Who supplied that use", "無契約期間の扱い"), "EarlierUse"),
        tick("remoteIsland", Words("The site is on a remote island", "需要場所が離島にある")),
    )
    return [
        fields.supply_point("supplyPoint", Words("Supply point (22 digits)", "供給地点特定番号（22桁）")),
        fields.day("supplyStart", Words("First day of supply", "供給開始日")),
        forms.plan_by_area(facts["plans"]),
        fields.number(
            "capacity",
            Words("Capacity", "契約容量"),
            False,
            Words("In the plan's unit: A, kVA or kW.", "プランの単位（A・kVA・kW）。"),
        ),
        *forms.SITE_ADDRESS,
        fields.choice("applicant", Words("Applicant", "申込者の区分"), "Applicant", required=False),
        replace(forms.METHOD, heading=Words("Payment", "お支払い")),
        *forms.PAYMENT_FIELDS,
        OVERRIDE,
        *BREAKER,
        *(replace(one, required=False, rare=True) for one in rare),
        *_qualifications(facts["plans"]),
    ]


async def _application_check(visit: Visit, mutation: str, given: Input) -> Facts:
    verdict = await _verdict(visit, "applicationCheck", "CreateContractInput", given)
    plan = await visit.query(
        "query($code: String!) { plan(code: $code) { name capacityUnit } }", code=given["plan"]
    )
    return {**verdict, **plan, **await forms.rehearsed(visit, mutation, given)}


def _current_values(visit: Visit, contract: Facts) -> Facts:
    return {"on": visit.today} | {f"holds.{name}": True for name in contract["qualifications"]}


async def _change_cost(visit: Visit, mutation: str, given: Input) -> Facts:
    cost = await _cost(visit, "change", "ChangeContractInput", given)
    wanted = "contract { changes { capacity plan { name capacityUnit } } }"
    payload = await visit.rehearse(mutation, given, wanted)
    return {**cost, "change": payload["contract"]["changes"][-1]}


async def _load_completion(visit: Visit) -> Facts:
    facts = await forms.contract_with("supplyEnd")(visit)
    return {**facts, "initial": {"completedOn": visit.today}, "of_change": bool(visit.param("changeId"))}


Action(
    path="/customers/{id}/sign-up",
    mutation="createContract",
    id_as="customerId",
    title=Words("Sign up", "契約の申込"),
    done=Words("The contract is made.", "契約を登録しました。"),
    back="/customers/{id}",
    load=_applicant,
    fields=_application,
    stand_ins=forms.sign_up_stand_ins,
    shape=_request,
    preview=_application_check,
    effect="contracts/effect_application.html",
    wanted="contract { id }",
    then=lambda payload: f"/contracts/{payload['contract']['id']}",
)
on_contract(
    "change",
    mutation="changeContract",
    title=Words("Change the plan or capacity", "プラン・容量を変更"),
    done=Words("The change is accepted.", "契約変更を受け付けました。"),
    load=forms.with_plans(forms.contract_with("qualifications balance refundDue", _current_values)),
    fields=lambda facts: (
        fields.day("on", Words("Day asked for", "変更希望日")),
        fields.choice(
            "plan",
            Words("New plan", "新しいプラン"),
            forms.plan_options(facts["plans"]),
            required=False,
            hint=_UNCHANGED,
        ),
        fields.number("capacity", Words("New capacity", "新しい契約容量"), False, _UNCHANGED),
        _NOTICE,
        OVERRIDE,
        _PER_DAY,
        *BREAKER,
        replace(_STAYS, rare=True),
        tick("awaitsGrid", Words("Wait for the grid operator", "送配電事業者の手続き完了を待つ"), rare=True),
        *_qualifications(facts["plans"]),
    ),
    shape=_request,
    preview=_change_cost,
    effect="contracts/effect_cost.html",
)
on_contract(
    "end",
    mutation="terminateContract",
    title=Words("End the contract", "解約"),
    done=Words("The ending is accepted.", "解約を受け付けました。"),
    load=forms.contract_with("balance depositBalance refundDue", lambda *_: {"reason": "CUSTOMER_REQUEST"}),
    fields=(
        *_ENDING,
        _NOTICE,
        _STAYS,
        OVERRIDE,
        _PER_DAY,
        *_ENDING_DAYS,
    ),
    shape=_request,
    preview=lambda visit, _, given: _cost(visit, "termination", "TerminateContractInput", given),
    effect="contracts/effect_cost.html",
    dangerous=True,
)
on_contract(
    "correct-ending",
    mutation="correctTermination",
    title=Words("Correct the ending", "解約を訂正"),
    about=Words(
        "For a wrong day or reason. The next bill run reissues the bills that differ.",
        "解約日や理由の誤りを訂正します。金額が変わる請求は、次の請求計算で再発行します。",
    ),
    done=Words("The ending is corrected.", "解約を訂正しました。"),
    load=forms.contract_with(
        "supplyEnd endReason",
        lambda _, contract: {"on": contract["supplyEnd"], "reason": contract["endReason"]},
    ),
    fields=(
        *_ENDING,
        replace(_NOTICE, hint=_UNCHANGED),
        forms.either(_STAYS.name, _STAYS.label, Words("Yes", "はい"), Words("No", "いいえ")),
        forms.OPEN_OVERRIDE,
        *_ENDING_DAYS,
    ),
    preview=partial(forms.on_bills, wanted="contract { supplyEnd changes { id } }"),
    effect="contracts/effect_grid.html",
)
on_contract(
    "withdraw-ending",
    mutation="withdrawTermination",
    title=Words("Withdraw the ending", "解約を取り下げる"),
    about=Words(
        "Supply goes on as before. If the last bill is out, the next bill run reissues it.",
        "これまでどおり供給を続けます。最終請求が発行済みであれば、次の請求計算で再発行します。",
    ),
    done=Words("The ending is withdrawn.", "解約を取り下げました。"),
    fields=(forms.OPEN_OVERRIDE,),
)
forms.on_part(
    "changes/{part}/withdraw",
    "",
    "changeId",
    "changes { id askedOn appliesOn plan { name } }",
    lambda change: joined(change["appliesOn"] or change["askedOn"], change["plan"]["name"]),
    mutation="withdrawChange",
    title=Words("Withdraw the change", "契約変更を取り下げる"),
    about=Words(
        "The plan and capacity are those from before it. The next bill run reissues the bills that differ.",
        "プランと契約容量は変更前のものになります。金額が変わる請求は、次の請求計算で再発行します。",
    ),
    done=Words("The change is withdrawn.", "契約変更を取り下げました。"),
)
on_contract(
    "grid",
    mutation="recordGridCompletion",
    title=Words("Record the grid operator's completion", "送配電事業者の手続き完了を登録"),
    done=Words("The completion is recorded.", "手続きの完了を登録しました。"),
    load=_load_completion,
    fields=lambda facts: (
        fields.hidden("changeId", required=False),
        fields.day("completedOn", Words("Completed on", "完了日")),
        *(() if facts["of_change"] else (_DELAYED,)),
    ),
    preview=partial(
        forms.on_bills,
        wanted="contract { supplyEnd changes { id askedOn appliedOn appliesOn gridCompletedOn } }",
    ),
    effect="contracts/effect_grid.html",
)
on_contract(
    "cancel",
    mutation="cancelContract",
    title=Words("Cancel the application", "申込を取り消す"),
    about=Words(
        "Only where supply never began. It gets no bill.",
        "供給を開始していない契約に限ります。電気料金は請求されません。",
    ),
    done=Words("The application is cancelled.", "申込を取り消しました。"),
    preview=on_account,
    effect=ACCOUNT_EFFECT,
    dangerous=True,
)
on_contract(
    "reinstate",
    mutation="reinstateContract",
    title=Words("Reinstate the application", "申込の取消を元に戻す"),
    about=Words(
        "Supply starts on the day first asked for. Enter again any change or ending that it had.",
        "当初の供給開始日から供給します。契約変更や解約の予定があった場合は、登録し直してください。",
    ),
    done=Words("The application is reinstated.", "申込の取消を元に戻しました。"),
    fields=(forms.OPEN_OVERRIDE,),
    preview=on_account,
    effect=ACCOUNT_EFFECT,
)
on_contract(
    "site",
    mutation="setSite",
    title=Words("Name the site", "需要場所を設定"),
    about=Words(
        "A lighting and a power contract with the same site are held to their limit together.",
        "同じ需要場所の電灯契約と動力契約は、合計の容量で上限を判定します。",
    ),
    done=Words("The site is named.", "需要場所を設定しました。"),
    load=forms.contract_with("site", lambda _, contract: contract),
    fields=(fields.text("site", Words("Site", "需要場所名")), forms.OPEN_OVERRIDE),
)
_DETAILS = "readingGroup partner sitePostalCode siteAddress"
on_contract(
    "details",
    mutation="updateContract",
    edits=True,
    title=Words(
        "Change the site address, reading group or partner", "需要場所の住所・検針日程・取次店を変更"
    ),
    about=Words(
        "A former partner loses sight of the contract at once, and the new one sees all of it.",
        "取次店を変えると、元の取次店はこの契約を参照できなくなり、新しい取次店は過去の分も参照できます。",
    ),
    done=Words("The contract's details are changed.", "契約の情報を変更しました。"),
    load=forms.contract_with(_DETAILS, lambda _, contract: contract),
    fields=(
        *forms.SITE_ADDRESS,
        fields.text("readingGroup", Words("Reading group", "検針日程"), False),
        fields.text("partner", Words("Partner", "取次店"), False),
        forms.OPEN_OVERRIDE,
    ),
    shape=lambda _, given: dict.fromkeys(_DETAILS.split(), "") | given,
)
