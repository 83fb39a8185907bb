"""Changing the plan or the amperes, with the cost first."""

from starlette.responses import Response

from console.kit import Facts, Input, Refused, Visit, Words, fields
from console.kit.fields import Field
from mypage import fields as usual
from mypage.kit import Form, page
from mypage.pages.home import contract_with
from mypage.pages.joining import AMPERES, CONSENT, plan_in

COST = """effectiveOn total nextFreeDay toPay problem { message } lines { kind label amount }
    bill { total kwh } invoices { kind billMonth total estimated }"""
_COMPARED = """query($id: ID!) { compareContractPlans(contractId: $id) { billMonths
    plans { current closed otherUse charges switchingCost
        plan { code name retailer qualifications } } } }"""
_CHANGE = f"query($input: ChangeContractInput!) {{ changePreview(input: $input) {{ {COST} }} }}"
_FROM = usual.day(
    "on",
    Words("From", "変更のご希望日"),
    hint=Words(
        "We will show you the day on which it applies.", "実際の適用開始日は、次の画面でご確認いただけます。"
    ),
)
CHANGED = Words("We have your request.", "変更のお申込みを受け付けました。")


@page("/contracts/{id}/plan")
async def plans(visit: Visit) -> Response:
    """Compares on the contract's own usage. Without any, the plans are only listed."""
    facts = await contract_with(visit, "qualifications")
    own = facts["contract"]["plan"]
    try:
        compared = await visit.record(_COMPARED)
    except Refused as refused:
        if refused.errors[0].get("cause") != "nothing_to_compare":
            raise
        found = await visit.query(
            "query($r: String) { plans(retailer: $r) { code name area capacityUnit qualifications } }",
            r=own["retailer"],
        )
        alike = [
            p for p in found["plans"] if (p["area"], p["capacityUnit"]) == (own["area"], own["capacityUnit"])
        ]
        choices = [{"plan": p, "current": p["code"] == own["code"], "charges": None} for p in alike]
        return visit.render("own_plans.html", **facts, choices=choices, months=0)
    choices = [
        one
        for one in compared["plans"]
        if one["current"]
        or (one["plan"]["retailer"] == own["retailer"] and not (one["closed"] or one["otherUse"]))
    ]
    return visit.render("own_plans.html", **facts, choices=choices, months=len(compared["billMonths"]))


async def _cost(visit: Visit, _: str, given: Input) -> Facts:
    return {"cost": (await visit.query(_CHANGE, input=given))["changePreview"]}


async def _new_plan(visit: Visit) -> Facts:
    plan = await plan_in(visit)
    return {
        **await contract_with(visit),
        "plan": plan,
        "pinned": {"plan": plan["code"]},
        "initial": {"on": visit.today},
    }


def _without_consent(_: Visit, given: Input) -> Input:
    return {name: value for name, value in given.items() if name != "consent"}


Form(
    path="/contracts/{id}/plan/{retailer}/{plan}",
    mutation="changeContract",
    id_as="contractId",
    title=Words("Change your plan", "料金プランの変更"),
    button=Words("Change the plan", "このプランに変更する"),
    lead="disclosure.html",
    done=CHANGED,
    back="/contracts/{id}",
    load=_new_plan,
    fields=(_FROM, CONSENT),
    shape=_without_consent,
    preview=_cost,
    effect="cost_of_change.html",
)


async def _present_size(visit: Visit) -> Facts:
    facts = await contract_with(visit)
    return {**facts, "initial": {"capacity": facts["contract"]["capacity"], "on": visit.today}}


def _size(facts: Facts) -> list[Field]:
    unit, label = facts["contract"]["plan"]["capacityUnit"], Words("New size", "変更後のご契約容量")
    if unit == "A":
        return [fields.choice("capacity", label, AMPERES), _FROM]
    return [fields.number("capacity", label, unit=unit, keyboard="decimal"), _FROM]


Form(
    path="/contracts/{id}/capacity",
    mutation="changeContract",
    id_as="contractId",
    title=Words("Change your amperes", "ご契約アンペア・容量の変更"),
    button=Words("Change the size", "この内容で変更する"),
    about=Words(
        "The grid operator may need to visit. We will contact you if so.",
        "送配電事業者の作業が必要な場合は、あらためてご連絡します。",
    ),
    done=CHANGED,
    back="/contracts/{id}",
    load=_present_size,
    fields=_size,
    preview=_cost,
    effect="cost_of_change.html",
)

Form(
    path="/changes/{id}/withdraw",
    mutation="withdrawChange",
    id_as="changeId",
    title=Words("Cancel the change", "変更の取消し"),
    button=Words("Cancel the change", "変更を取り消す"),
    about=Words("Your contract will stay as it is.", "現在のご契約内容のままとなります。"),
    done=Words("The change has been cancelled.", "変更を取り消しました。"),
    back="/",
)
