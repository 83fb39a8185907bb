"""What the forms about a contract have in common."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from console.kit import Action, Facts, Input, Refused, Visit, Words, fields, nodes
from console.kit.fields import NEEDED, Field, Group, Options
from console.kit.labels import label
from console.kit.templates import joined, number, supply_point
from console.kit.visit import NO_SUCH_PAGE
from domain.areas import Area
from domain.collection.payment_details import checked_account_number, checked_bank_code, checked_branch_code
from formats import values

Load = Callable[[Visit], Awaitable[Facts]]

ACTIONS: dict[str, Action] = {}
"""The actions on a contract, by the part of their path that follows its id."""

LINE = "label amount clause assumed explanation"
PAYMENT_DETAILS = """paymentDetails {
    method bankCode branchCode accountType accountNumber accountHolder cardToken payerCode
    yuchoSymbol yuchoSymbolUnknown mandateNumber mandatePending }"""
_CONTRACT = """id supplyPoint capacity customer { name }
    plan { code name retailer area capacityUnit measured penaltyBasis }"""

tick = partial(fields.flag, parse=lambda typed: bool(typed) or None)
"""A checkbox that is left out of the input when it is not ticked."""

OVERRIDE = fields.text("overrideReason", Words("Reason for an exception", "特例とする理由"), False, rare=True)
OPEN_OVERRIDE = replace(
    OVERRIDE, rare=False, hint=Words("Only if a check asks for one.", "理由を求められた場合のみ入力します。")
)
"""OVERRIDE, always shown, for forms that have no prior check to unfold it when it is needed."""
FILLED_IN = Words(
    "With a postal code, you can start at the town or the house number.",
    "郵便番号があれば、町名や番地からの入力で足ります。",
)
METHOD = fields.choice("paymentMethod", Words("Payment method", "支払方法"), "PaymentMethod", required=False)
YUCHO_FIELDS = (
    fields.code(
        "bankAccount.yuchoSymbol",
        Words("Japan Post Bank symbol (記号)", "ゆうちょ記号"),
        False,
        example="12340",
    ),
    fields.code(
        "bankAccount.yuchoNumber",
        Words("Japan Post Bank number (番号)", "ゆうちょ番号"),
        False,
        hint=Words(
            "These two replace the codes and the account number.",
            "記号と番号があれば、コードと口座番号は不要です。",
        ),
    ),
)
MANDATE = fields.code(
    "mandateNumber",
    Words("Mandate number", "口座振替顧客番号"),
    False,
    hint=Words(
        "Only if the bank already knows this account by it.",
        "この口座がその番号で金融機関に登録済みの場合のみ。",
    ),
)
SITE_ADDRESS = (
    fields.postal_code("sitePostalCode", Words("Site postal code", "需要場所の郵便番号"), False),
    fields.text("siteAddress", Words("Site address", "需要場所の住所"), False, FILLED_IN, control="wide"),
)
PAYMENT_FIELDS = (
    fields.code(
        "bankAccount.bankCode",
        Words("Bank code", "金融機関コード"),
        False,
        example="0000",
        parse=checked_bank_code,
    ),
    fields.code(
        "bankAccount.branchCode",
        Words("Branch code", "支店コード"),
        False,
        example="000",
        parse=checked_branch_code,
    ),
    replace(
        fields.choice("bankAccount.accountType", Words("Account type", "預金種目"), "AccountType"),
        required=False,
        parse=values.integer,
    ),
    fields.code(
        "bankAccount.accountNumber", Words("Account number", "口座番号"), False, parse=checked_account_number
    ),
    *YUCHO_FIELDS,
    fields.text("bankAccount.accountHolder", Words("Account holder, in kana", "口座名義（カナ）"), False),
    fields.text(
        "cardToken",
        Words("Card token", "カードトークン"),
        False,
        Words("From the processor; never a card number.", "決済代行会社の発行する値。カード番号は不可。"),
    ),
    fields.code("payerCode", Words("Payer code for transfers", "振込依頼人コード"), False),
    MANDATE,
    fields.flag(
        "mandateConfirmed",
        Words("The bank has already confirmed this account for debits", "この口座の振替は金融機関で登録済み"),
        hint=Words(
            "Otherwise a new account is not debited until you record the bank's answer.",
            "未登録の新しい口座は、登録結果を入力するまで振り替えません。",
        ),
    ),
    fields.choice(
        "interimMethod",
        Words("Pays meanwhile by", "登録までの支払方法"),
        "PaymentMethod",
        required=False,
        rare=True,
    ),
)
BREAKER = (
    fields.integer(
        "breaker.amperes", Words("Or the main breaker", "主開閉器の定格"), False, unit="A", rare=True
    ),
    fields.choice("breaker.wiring", Words("Its wiring", "電気方式"), "Wiring", required=False, rare=True),
)
_YUCHO = ("yuchoSymbol", "yuchoNumber", "accountHolder")
_WHOLE = {
    "bankAccount": ("bankCode", "branchCode", "accountType", "accountNumber", "accountHolder"),
    "breaker": ("amperes", "wiring"),
}


def numbers(typed: str) -> list[object]:
    return [values.number(one) for one in typed.split()]


def either(name: str, label: Words, yes: Words, no: Words) -> Field:
    """Makes a yes-or-no field that may also be left out."""
    offered = fields.choice(name, label, [("yes", yes), ("no", no)], required=False, rare=True)
    return replace(offered, parse=lambda typed: offered.parse(typed) == "yes")


def refused(visit: Visit, words: Words, *names: str) -> Refused:
    message = words.of(visit.language)
    return Refused([{"code": "INVALID_INPUT", "message": message, "field": name} for name in names])


def need(visit: Visit, group: str, given: Mapping[str, object], parts: Sequence[str]) -> None:
    """Refuses a group of fields that is only partly filled in."""
    if missing := [f"{group}.{part}" for part in parts if part not in given]:
        message = NEEDED().problem.message(visit.language)
        raise refused(visit, Words(message, message), *missing)


def whole_groups(visit: Visit, given: Input) -> Input:
    for group, parts in _WHOLE.items():
        typed = given.get(group, {})
        # With a 番号 the codes are dropped, as the form may still hold those of the former account.
        if "yuchoNumber" in typed or ("yuchoSymbol" in typed and "accountNumber" not in typed):
            need(visit, group, typed, _YUCHO)
            given = given | {group: {part: typed[part] for part in _YUCHO}}
        elif group in given:
            need(visit, group, typed, parts)
    return given


def contract_with(wanted: str = "", initial: Callable[[Visit, Facts], Facts] = lambda *_: {}) -> Load:
    async def load(visit: Visit) -> Facts:
        found = await visit.record(f"query($id: ID!) {{ contract(id: $id) {{ {_CONTRACT} {wanted} }} }}")
        plan = found["plan"]
        size = f" {number(found['capacity'])} {plan['capacityUnit']}" if found["capacity"] else ""
        subject = joined(found["customer"]["name"], plan["name"] + size, supply_point(found["supplyPoint"]))
        return {"contract": found, "subject": subject, "initial": initial(visit, found)}

    return load


def today_as(name: str) -> Load:
    return contract_with(initial=lambda visit, _: {name: visit.today})


def on_contract(step: str, tab: str = "", **more: Any) -> Action:
    """Declares an action at /contracts/{id}/step, which leads back to a tab of the contract's page."""
    usual = {"id_as": "contractId", "load": contract_with(), "shape": whole_groups}
    back = "/contracts/{id}" + (tab and f"?tab={tab}")
    ACTIONS[step] = Action(**{"path": f"/contracts/{{id}}/{step}", "back": back, **usual, **more})
    return ACTIONS[step]


def on_part(
    step: str, tab: str, id_as: str, listed: str, name: Callable[[Facts], Words], **more: Any
) -> Action:
    """Declares an action on the `{part}` in `step`, which must be one of the contract's `listed` records."""

    async def load(visit: Visit) -> Facts:
        facts = await contract_with(f"parts: {listed}")(visit)
        parts = facts["contract"]["parts"]
        for part in parts if isinstance(parts, list) else nodes(parts):
            if part["id"] == visit.request.path_params["part"]:
                return {**facts, "subject": joined(facts["contract"]["customer"]["name"], name(part))}
        raise NO_SUCH_PAGE()

    def shape(visit: Visit, given: Input) -> Input:
        return given | {id_as: visit.request.path_params["part"]}

    return on_contract(step, tab, id_as=None, load=load, shape=shape, **more)


def latest(connection: str, wanted: str, first: int = 100) -> str:
    return f"{connection}(first: {first}, reverse: true) {{ edges {{ node {{ id {wanted} }} }} }}"


async def plans(visit: Visit) -> list[Facts]:
    return list(
        (await visit.query("{ plans { code name retailer area capacities versions { qualifications } } }"))[
            "plans"
        ]
    )


def with_plans(load: Load) -> Load:
    """Adds the plans that a contract could move to: its retailer's, in its area."""

    async def loaded(visit: Visit) -> Facts:
        facts = await load(visit)
        own = facts["contract"]["plan"]
        alike = [
            p for p in await plans(visit) if (p["retailer"], p["area"]) == (own["retailer"], own["area"])
        ]
        return {**facts, "plans": alike}

    return loaded


def plan_options(offered: Sequence[Facts]) -> Options:
    return [(plan["code"], f"{plan['name']} ({plan['code']})") for plan in offered]


def plan_by_area(offered: Sequence[Facts], **more: Any) -> Field:
    """Makes the choice of a plan, which the supply point or the site's prefecture narrows to its area's."""
    groups = [
        Group(label(area, "Area").words, plan_options(own), (area.code, *area.prefectures))
        for area in Area
        if (own := [plan for plan in offered if plan["area"] == area])
    ]
    more |= {"groups": groups, "narrowed_by": ("supplyPoint", "siteAddress")}
    return fields.choice("plan", Words("Plan", "プラン"), plan_options(offered), **more)


def sign_up_stand_ins(visit: Visit, facts: Facts, given: Input) -> Input:
    """Returns today, and a supply point and the first capacity that suit the chosen plan."""
    found: Input = {"supplyStart": visit.today, "consentedAt": f"{visit.today}T00:00:00+09:00"}
    if plan := next((one for one in facts["plans"] if one["code"] == given.get("plan")), None):
        size = re.search(r"[\d.]+", plan["capacities"] or "")
        found |= {"supplyPoint": Area(plan["area"]).code.ljust(22, "0"), "capacity": size and size[0]}
    return found


async def on_bills(visit: Visit, mutation: str, given: Input, wanted: str = "") -> Facts:
    """Previews, for BILLS_EFFECT, the invoices that would follow an action and those that are due
    `anyway`."""
    document = f"""query($id: ID!) {{ billingPreview(contractId: $id) {{ total holds {{ message }}
        invoices {{ kind billMonth kwh total lines {{ {LINE} }} }} }} }}"""
    anyway = await visit.record(document)
    async with visit.rehearsal() as trial:
        payload = await trial.mutate(mutation, given, wanted)
        billing = await trial.record(document)
    return {
        "billing": billing,
        "anyway": anyway,
        "period": payload.get("meterPeriod"),
        "after": payload.get("contract"),
    }


BILLS_EFFECT = "contracts/effect_bills.html"


async def rehearsed(visit: Visit, mutation: str, given: Input, wanted: str = "") -> Facts:
    """Previews the contract, with its payment details, as it would be `after` an action."""
    payload = await visit.rehearse(mutation, given, f"contract {{ {PAYMENT_DETAILS} {wanted} }}")
    return {"after": payload["contract"]}
