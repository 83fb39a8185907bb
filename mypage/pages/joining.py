"""Comparing plans, reading the document before the contract, applying, and following the application."""

from collections.abc import Sequence
from dataclasses import replace

from starlette.responses import Response

from console.kit import Facts, Input, Refused, Visit, Words, fields
from console.kit.fields import Field, FormState
from domain.access.rights import Role
from domain.problems import Cause, ErrorCode
from mypage import fields as usual
from mypage.kit import ANYONE, SIGNED_IN, Form, page

NOT_AGREED = Cause(
    "not_agreed", ErrorCode.INVALID_INPUT, "Tick this box to continue.", "同意のチェックを入れてください。"
)


def _agreed(typed: str) -> bool:
    if not typed:
        raise NOT_AGREED()
    return True


AMPERES = [(str(size), f"{size} A") for size in (10, 15, 20, 30, 40, 50, 60)]
_MEETS_CONDITIONS = Words(
    "I meet this plan's conditions, and have read and agree to the important terms",
    "このプランの加入条件を満たしており、重要事項説明を確認のうえ、供給約款に同意します",
)
CONSENT = fields.flag(
    "consent",
    Words("I have read the important terms, and agree to them", "重要事項説明を確認し、供給約款に同意します"),
    parse=_agreed,
)
HOME = (
    usual.postal_code("postalCode", Words("Postal code of the home", "ご使用場所の郵便番号")),
    fields.choice("amperes", Words("Amperes", "ご契約アンペア"), AMPERES),
    fields.integer(
        "kwh",
        Words("A month's usage", "1か月のご使用量"),
        hint=Words(
            "As a guide: 200 for one person, 300 for two, and 400 for four.",
            "目安は、1人暮らしで200、2人で300、4人で400です。",
        ),
        unit="kWh",
        keyboard="numeric",
    ),
    fields.hidden("area", required=False),
    fields.hidden("moving", required=False),
)
_OFFERS = """query($input: OffersInput!) { offers(input: $input) { place area otherAreas billMonth
    plans { needsQualification deferred plan { code name qualifications }
        quote { total lines { kind label amount } } } } }"""
_PLAN = """query($code: String!) { plan(code: $code) { code name capacityUnit capacities measured
    qualifications tariff { digest } disclosure { title text warning rows { label value } } } }"""
_APPLICATION = """query($id: ID!) { application(id: $id) { id state reason kind selfServed canCoolOff
    planCode plan { name capacityUnit } capacity name kana phone billDelivery
    sitePostalCode siteAddress supplyPoint wantedStart startOn
    paymentMethod accountNumber oldRetailer oldCustomerNumber oldHolderName steps { state day }
    documents { id kind } contract { id } movedFrom { id } } }"""


@page("/plans", ANYONE)
async def compare(visit: Visit) -> Response:
    if not visit.param("kwh"):
        blank = FormState.blank(HOME, {"amperes": 30, "kwh": 300, **visit.request.query_params})
        return visit.render("plans.html", form=blank, offers=None)
    form, offers = visit.filters(HOME), None
    try:
        home = {name: value for name, value in form.values.items() if name != "moving"}
        offers = None if form.errors else (await visit.query(_OFFERS, input=home))["offers"]
    except Refused as refused:
        form.refuse(refused.errors, visit.language)
    return visit.render("plans.html", form=form, offers=offers)


async def plan_in(visit: Visit) -> Facts:
    """Loads the plan that the page's path names."""
    return await visit.record(_PLAN, code="{retailer}/{plan}".format_map(visit.request.path_params))


@page("/plans/{retailer}/{plan}", ANYONE)
async def plan(visit: Visit) -> Response:
    return visit.render("plan.html", plan=await plan_in(visit))


def chosen(plan: Facts) -> Input:
    """Returns the input for a plan. Whoever consents has declared that they meet its conditions."""
    return {"plan": plan["code"], "qualifications": plan["qualifications"] or None}


def consent_to(plan: Facts) -> Field:
    return replace(CONSENT, label=_MEETS_CONDITIONS) if plan["qualifications"] else CONSENT


async def new_home(visit: Visit) -> Facts:
    """Loads the plan, and fills in what was typed for comparing. The form carries the version of the terms
    that was read, so the API refuses it if they have been revised since."""
    plan, amperes = await plan_in(visit), visit.param("amperes")
    size = amperes if plan["capacityUnit"] == "A" else None
    initial = {
        "sitePostalCode": visit.param("postalCode"),
        "capacity": size,
        "termsVersion": plan["tariff"]["digest"],
    }
    return {"plan": plan, "subject": plan["name"], "initial": initial, "pinned": chosen(plan)}


def home_fields(plan: Facts, heading: Words, *, needs_point: bool) -> list[Field]:
    own = [
        fields.hidden("termsVersion"),
        usual.postal_code("sitePostalCode", Words("Postal code", "郵便番号"), heading=heading),
        fields.text(
            "siteAddress",
            Words("Address", "ご住所"),
            hint=Words("With the building and the room number.", "建物名とお部屋番号までご入力ください。"),
            autocomplete="street-address",
        ),
        replace(usual.SUPPLY_POINT, required=needs_point),
    ]
    label, unit = Words("Contract size", "ご契約アンペア・容量"), plan["capacityUnit"]
    if unit == "A":
        own.append(fields.choice("capacity", label, AMPERES))
    elif unit and not plan["measured"]:
        own.append(fields.number("capacity", label, hint=Words(*[plan["capacities"]] * 2), unit=unit))
    return own


_APPLICANT = (
    fields.text(
        "name", Words("Name", "お名前"), heading=Words("About you", "ご契約者さま"), autocomplete="name"
    ),
    fields.text("kana", Words("Name in kana", "フリガナ")),
    usual.phone(Words("Phone number", "電話番号")),
)
_BY_KIND = {
    "MOVE_IN": (usual.day("wantedStart", Words("First day of supply", "ご使用開始日")),),
    "SWITCH": (
        fields.text(
            "oldRetailer",
            Words("Its name", "電力会社名"),
            hint=Words("We will end that contract for you.", "解約の手続きは当社が行います。"),
            heading=Words("Your current retailer", "現在の電力会社"),
        ),
        fields.text("oldCustomerNumber", Words("Your customer number there", "現在のお客さま番号")),
        fields.text(
            "oldHolderName", Words("The holder, if it is not you", "ご契約名義（ご本人以外の場合）"), False
        ),
    ),
}


async def _applying(visit: Visit) -> Facts:
    facts, kind = await new_home(visit), "SWITCH" if visit.param("kind") == "SWITCH" else "MOVE_IN"
    initial, pinned = facts["initial"] | {"billDelivery": "MAIL"}, facts["pinned"] | {"kind": kind}
    if mended := visit.param("mend"):
        stored = await visit.record(_APPLICATION, id=mended)
        initial, pinned = initial | stored, pinned | {"applicationId": mended}
        if stored["movedFrom"]:  # a mover keeps the way of paying
            pinned["paymentMethod"] = stored["paymentMethod"]
    is_new = visit.context.caller.role is Role.APPLICANT
    offered = await usual.methods_offered(visit, facts["plan"]["code"])
    return {**facts, "initial": initial, "pinned": pinned, "is_new": is_new, "offered": offered}


def _application_fields(facts: Facts) -> Sequence[Field]:
    kind, is_new = facts["pinned"]["kind"], facts["is_new"]
    method = replace(usual.payment_method(facts["offered"]), heading=Words("Paying", "お支払い"))
    paying = [method, *usual.BANK_ACCOUNT]
    return [
        *_APPLICANT * is_new,
        *home_fields(facts["plan"], Words("The home", "電気のご使用場所"), needs_point=kind == "SWITCH"),
        *_BY_KIND[kind],
        *([] if "paymentMethod" in facts["pinned"] else paying),
        *[usual.BILL_DELIVERY] * is_new,
        consent_to(facts["plan"]),
    ]


async def check_input(visit: Visit, mutation: str, given: Input) -> Facts:
    """Finds mistakes before the confirmation. A rehearsal is not counted against the limits, so whether a
    supply point is taken is told only when the form is really sent."""
    try:
        await visit.rehearse(mutation, given)
    except Refused as refused:
        if refused.errors[0]["code"] != "CONFLICT" or refused.errors[0]["field"] != "supplyPoint":
            raise
    return {}


Form(
    path="/apply/{retailer}/{plan}",
    roles=SIGNED_IN,
    mutation="applyForSupply",
    title=Words("Apply", "お申込み"),
    button=Words("Send the application", "この内容で申し込む"),
    lead="terms_link.html",
    done=Words("Thank you. We have your application.", "お申込みありがとうございます。受け付けました。"),
    back="/",
    load=_applying,
    fields=_application_fields,
    shape=lambda visit, given: (
        usual.with_account_if_debited(visit, given) if "paymentMethod" in visit.form else given
    ),
    preview=check_input,
    effect="entered.html",
    wanted="application { id }",
    then=lambda payload: f"/applications/{payload['application']['id']}",
)


@page("/applications/{id}", SIGNED_IN)
async def application(visit: Visit) -> Response:
    return visit.render("application.html", application=await visit.record(_APPLICATION))


for step, mutation, title in (
    ("withdraw", "withdrawApplication", Words("Withdraw the application", "お申込みの取下げ")),
    ("cool-off", "coolOffApplication", Words("Cool off", "クーリング・オフ")),
):
    Form(
        path=f"/applications/{{id}}/{step}",
        roles=SIGNED_IN,
        mutation=mutation,
        id_as="applicationId",
        title=title,
        button=Words("Cancel the application", "申込みを取りやめる"),
        about=Words(
            "If you are moving, the old home's contract still ends. You can cancel that on its page.",
            "お引越しの場合、現在のお住まいの解約は取り消されません。ご契約のページで別に取り消せます。",
        ),
        done=Words("Your application has been cancelled.", "お申込みを取りやめました。"),
        back="/applications/{id}",
        shape=lambda _, given: given | {"reason": "お客さまがマイページで取りやめました。"},
        dangerous=True,
    )
