"""Money in and out of a contract's account."""

from dataclasses import replace
from decimal import Decimal
from functools import partial

from console.kit import Facts, Input, Visit, Words, fields, nodes
from console.kit.effects import ACCOUNT_EFFECT, on_account
from console.kit.fields import Field
from console.kit.templates import joined, yen_words
from console.pages.accounting.agents import agent_choice, known_agents
from console.pages.contracts import forms
from console.pages.contracts.forms import contract_with, latest, on_contract, tick
from domain.ids import Kind

AMOUNT = fields.yen("amount", Words("Amount", "金額"))
_NEW_MONEY = "new"


async def _on_own_account(visit: Visit, mutation: str, given: Input) -> Facts:
    return await on_account(visit, mutation, given, visit.id)


def _with_agents(load: forms.Load) -> forms.Load:
    async def both(visit: Visit) -> Facts:
        return {**await load(visit), "agents": await known_agents(visit)}

    return both


account_action = partial(on_contract, preview=on_account, effect=ACCOUNT_EFFECT)
undo_action = partial(
    forms.on_part, fields=(fields.REASON,), preview=_on_own_account, effect=ACCOUNT_EFFECT, dangerous=True
)


def priced(line: Facts) -> Words:
    return joined(line["label"], yen_words(line["amount"]))


def _owed(visit: Visit, contract: Facts) -> Facts:
    return {
        "paidOn": visit.today,
        "amount": contract["balance"] if Decimal(contract["balance"]) > 0 else None,
    }


def _current_payment_details(_: Visit, contract: Facts) -> Facts:
    details = contract["paymentDetails"] | {"yuchoSymbol": None, "mandateNumber": None}  # blank keeps them
    account = {f"bankAccount.{name}": value for name, value in details.items()}
    return {**details, **account, "paymentMethod": details["method"]}


def _payment_details(visit: Visit, given: Input) -> Input:
    kept = {name: value for name, value in given.items() if name != "dropMandate"}
    return forms.whole_groups(visit, kept | ({"mandateNumber": ""} if given.get("dropMandate") else {}))


def _write_off_fields(facts: Facts) -> list[Field]:
    unpaid = [
        (
            invoice["id"],
            joined(invoice["number"], invoice["billMonth"] or invoice["issuedOn"], yen_words(owed)),
        )
        for invoice in reversed(nodes(facts["contract"]["invoices"]))
        if (owed := Decimal(invoice["unpaid"])) > 0
    ]
    oldest = Words("Blank: the oldest first.", "空欄は古い請求から順に。")
    return [
        fields.choice("invoiceId", Words("Invoice", "対象の請求"), unpaid, required=False, hint=oldest),
        replace(AMOUNT, required=False, hint=Words("Blank: all that is unpaid.", "空欄は未収の全額。")),
        fields.REASON,
    ]


async def _with_money_received(visit: Visit) -> Facts:
    facts = await contract_with(latest("payments", "kind amount paidOn reversible", 12))(visit)
    suspense = await visit.query(
        """{ transfers(state: UNMATCHED, first: 50) { edges { node { id unmatched paidOn payerName } } } }"""
    )
    return {**facts, **suspense}


def _deposit_fields(facts: Facts) -> list[Field]:
    paid, sent = Words("Payment", "入金"), Words("Transfer in suspense", "不明入金")
    sources = [
        (_NEW_MONEY, Words("Money that is not in the books yet", "まだ登録していないお金")),
        *(
            (one["id"], joined(paid, one["paidOn"], yen_words(one["amount"])))
            for one in nodes(facts["contract"]["payments"])
            if one["reversible"] and one["kind"] == "PAYMENT"
        ),
        *(
            (one["id"], joined(sent, one["paidOn"], yen_words(one["unmatched"]), one["payerName"]))
            for one in nodes(facts["transfers"])
        ),
    ]
    found = Words(
        "Blank: the customer's transfer of this amount within 14 days, or else new money.",
        "空欄は、前後14日以内にお客さまから同額の振込があればその振込、なければ新たな入金。",
    )
    day = Words("Blank: the day of that money, or today.", "空欄はその入金の日、または本日。")
    cap = Words(
        "Sets the cap. Blank: the mean of the last three bills.",
        "上限の計算に使います。空欄は直近3回の平均。",
    )
    return [
        AMOUNT,
        fields.choice("source", Words("Comes from", "預かるお金"), sources, required=False, hint=found),
        fields.day("receivedOn", Words("Received on", "預かり日"), False, hint=day),
        fields.yen("expectedMonthlyCharge", Words("Expected monthly charge", "予想月額料金"), False, cap),
    ]


def _deposit_source(_: Visit, given: Input) -> Input:
    if not (source := given.pop("source", None)):
        return given
    if source == _NEW_MONEY:
        return given | {"newMoney": True}
    return given | {"paymentId" if Kind.PAYMENT.number(source) else "transferId": source}


_with_invoices = contract_with(latest("invoices", "number billMonth issuedOn unpaid"))

account_action(
    "payment",
    mutation="recordPayment",
    title=Words("Take a payment", "入金を登録"),
    done=Words("The payment is recorded.", "入金を登録しました。"),
    load=_with_agents(contract_with("balance", _owed)),
    fields=lambda facts: (
        AMOUNT,
        fields.day("paidOn", Words("Paid on", "入金日")),
        fields.text("note", Words("Reference", "伝票番号など"), False),
        *agent_choice(facts["agents"], Words("Held by the agent", "収納代行（経由した場合）")),
        tick(
            "retailerDelayed",
            Words("We made the debit late, so no interest is due", "当社都合の振替遅れ（延滞利息なし）"),
        ),
        tick(
            "confirmEarlyDay",
            Words("It really was paid before the application", "申込日より前の入金で間違いない"),
            rare=True,
        ),
    ),
)
undo_action(
    "payments/{part}/reverse",
    "payments",
    "paymentId",
    latest("payments", "amount paidOn"),
    lambda payment: joined(payment["paidOn"], yen_words(payment["amount"])),
    mutation="reversePayment",
    title=Words("Reverse the payment", "入金を取り消す"),
    done=Words("The payment is reversed.", "入金を取り消しました。"),
)
account_action(
    "deposit",
    mutation="recordDeposit",
    title=Words("Take a deposit", "保証金を預かる"),
    done=Words("The deposit is recorded.", "保証金を登録しました。"),
    load=_with_money_received,
    fields=_deposit_fields,
    shape=_deposit_source,
)
undo_action(
    "deposits/{part}/reverse",
    "payments",
    "depositId",
    "deposits { id amount receivedOn }",
    lambda deposit: joined(deposit["receivedOn"], yen_words(deposit["amount"])),
    mutation="reverseDeposit",
    title=Words("Reverse the deposit", "保証金を取り消す"),
    about=Words(
        "For a deposit that was entered by mistake. What it paid is owed again.",
        "誤って登録した保証金を取り消します。充当済みの請求は未払いに戻ります。",
    ),
    done=Words("The deposit is reversed.", "保証金を取り消しました。"),
    fields=(
        fields.yen(
            "correctAmount",
            Words("Correct amount", "正しい金額"),
            False,
            Words("Blank: there was no such deposit.", "空欄は全額の取消。"),
        ),
        fields.REASON,
    ),
)
undo_action(
    "payouts/{part}/reverse",
    "payments",
    "payoutId",
    "payouts { id amount paidOn }",
    lambda payout: joined(payout["paidOn"], yen_words(payout["amount"])),
    mutation="reverseRefund",
    title=Words("Reverse the refund", "返金を取り消す"),
    about=Words(
        "For a refund that never reached the customer. The money is due to them again.",
        "お客さまに届かなかった返金を取り消します。その金額は返金予定に戻ります。",
    ),
    done=Words("The refund is reversed.", "返金を取り消しました。"),
)
undo_action(
    "waived/{part}/restore",
    "payments",
    "waiverId",
    "waivedCharges { id line { label amount } }",
    lambda waiver: priced(waiver["line"]),
    mutation="restoreCharge",
    title=Words("Charge it after all", "免除を取り消す"),
    about=Words(
        "For a charge that was waived by mistake. It is charged as far as it is still due.",
        "誤った免除を取り消します。現在も請求すべき金額を請求します。",
    ),
    done=Words("The charge is restored.", "免除を取り消しました。"),
)
account_action(
    "restate",
    mutation="restateAccount",
    title=Words("Work the account out again", "残高の再計算"),
    about=Words(
        "For an account that “yakkan verify” names. Any difference is entered.",
        "yakkan verify が指摘した契約に使います。延滞利息・差額精算・保証金などの差額を計上します。",
    ),
    done=Words("The account is worked out again.", "残高を再計算しました。"),
)
account_action(
    "refund",
    mutation="recordRefund",
    title=Words("Record a refund", "返金を登録"),
    about=Words(
        "For money that has been paid back outside a refund batch.",
        "振込データを使わずに返金した分を登録します。",
    ),
    done=Words("The refund is recorded.", "返金を登録しました。"),
    load=_with_agents(forms.today_as("paidOn")),
    fields=lambda facts: (
        replace(AMOUNT, required=False, hint=Words("Blank: all that is due back.", "空欄は返金できる全額。")),
        fields.day("paidOn", Words("Paid on", "返金日"), False),
        *agent_choice(facts["agents"], Words("Paid back by the agent", "収納代行（経由した場合）")),
    ),
)
account_action(
    "waive",
    mutation="waiveDebt",
    title=Words("Waive", "請求を免除"),
    about=Words(
        "Lets the customer off what has been invoiced.", "請求済みの金額の全部または一部を免除します。"
    ),
    done=Words("It is waived.", "請求を免除しました。"),
    load=_with_invoices,
    fields=_write_off_fields,
    dangerous=True,
)
account_action(
    "write-off",
    mutation="writeOff",
    title=Words("Write off", "貸倒償却"),
    about=Words(
        "Books what cannot be collected as a bad debt. Any deposit pays first.",
        "回収できない金額を貸倒れとして処理します。保証金があれば先に充当します。",
    ),
    done=Words("It is written off.", "貸倒償却しました。"),
    load=_with_invoices,
    fields=_write_off_fields,
    dangerous=True,
)
undo_action(
    "waiting/{part}/waive",
    "",
    "chargeId",
    "waitingCharges { id line { label amount } }",
    lambda charge: priced(charge["line"]),
    mutation="waiveCharge",
    title=Words("Waive the charge", "次回加算分を免除"),
    done=Words("The charge is waived.", "次回加算分を免除しました。"),
)
on_contract(
    "payment-details",
    mutation="setPaymentDetails",
    edits=True,
    title=Words("Change the payment details", "支払方法を変更"),
    about=Words("What is left empty stays as it is.", "空欄の項目は変更しません。"),
    done=Words("The payment details are changed.", "支払方法を変更しました。"),
    load=contract_with(forms.PAYMENT_DETAILS, _current_payment_details),
    fields=(
        forms.METHOD,
        *forms.PAYMENT_FIELDS,
        tick("dropMandate", Words("Remove the mandate number", "口座振替顧客番号を削除")),
        forms.OPEN_OVERRIDE,
    ),
    shape=_payment_details,
    preview=forms.rehearsed,
    effect="contracts/effect_means.html",
)
