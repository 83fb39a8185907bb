"""The fields that several of My Page's forms have, with the keyboards that suit them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from console.kit import Input, Visit, Words, fields
from console.kit.fields import Field
from console.pages.contracts.forms import need, whole_groups
from formats import values

digits = partial(fields.code, keyboard="numeric")
postal_code = partial(fields.postal_code, autocomplete="postal-code", example="060-0042")
phone = partial(fields.phone, "phone", autocomplete="tel-national", example="090-0000-0000")
email = partial(fields.code, "email", keyboard="email", autocomplete="email")
mailed_code = partial(fields.text, keyboard="numeric", autocomplete="one-time-code")
day = partial(fields.day, control="date")

SUPPLY_POINT = fields.supply_point(
    "supplyPoint",
    Words("Supply point number", "供給地点特定番号"),
    hint=Words("22 digits, on an electricity bill for that home.", "検針票や請求書に記載の22桁の番号です。"),
)
BILL_DELIVERY = fields.choice(
    "billDelivery",
    Words("How you get your bills", "請求書の受取方法"),
    "BillDelivery",
    ("MAIL", "WEB", "PAPER"),
    hint=Words("Some plans charge a fee for paper bills.", "プランによっては、郵送に手数料がかかります。"),
)
BANK_ACCOUNT = (
    digits(
        "bankAccount.bankCode",
        Words("Bank code", "金融機関コード"),
        False,
        Words("Four digits, on your cash card or passbook.", "キャッシュカードや通帳に記載の4桁の番号です。"),
    ),
    digits("bankAccount.branchCode", Words("Branch number", "店番号"), False),
    replace(
        fields.choice(
            "bankAccount.accountType", Words("Account type", "預金種目"), "AccountType", ("1", "2")
        ),
        required=False,
        parse=values.integer,
    ),
    digits("bankAccount.accountNumber", Words("Account number", "口座番号"), False),
    digits(
        "bankAccount.yuchoSymbol",
        Words("Japan Post Bank: symbol (記号)", "ゆうちょ銀行の記号"),
        False,
        Words(
            "For Japan Post Bank, give these two in place of the four above.",
            "ゆうちょ銀行は、上の4項目の代わりに記号と番号をご入力ください。",
        ),
    ),
    digits("bankAccount.yuchoNumber", Words("Japan Post Bank: number (番号)", "ゆうちょ銀行の番号"), False),
    fields.text("bankAccount.accountHolder", Words("Account holder, in kana", "口座名義（カナ）"), False),
)


def payment_method(offered: Sequence[str]) -> Field:
    label = Words("Payment method", "お支払い方法")
    return fields.choice("paymentMethod", label, "PaymentMethod" if offered else (), offered)


def with_account_if_debited(visit: Visit, given: Input) -> Input:
    """Requires the bank account for a direct debit. Other ways hide its fields, so it is dropped."""
    if given["paymentMethod"] != "DIRECT_DEBIT":
        return {name: value for name, value in given.items() if name != "bankAccount"}
    need(visit, "bankAccount", given.get("bankAccount", {}), ["accountHolder"])
    return whole_groups(visit, given)


def or_cleared(given: Input, *names: str) -> Input:
    """Gives an empty string for each field that was left blank, which is how the API clears one."""
    return dict.fromkeys(names, "") | given


async def methods_offered(visit: Visit, plan: str) -> list[str]:
    found = await visit.query("query($plan: String!) { paymentMethods(plan: $plan) }", plan=plan)
    return list(found["paymentMethods"])
