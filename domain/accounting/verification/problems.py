"""The ways in which the books can be wrong."""

from dataclasses import dataclass, field
from typing import NamedTuple

from domain.problems import Cause, ErrorCode, Language, Problem, Refusal
from domain.receivables import deposits

MAX_LISTED = 1_000
GARBLED = (Refusal, ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
"""What reading, rating or replaying raises when the stored records are not what Yakkan wrote."""


class RecordProblem(NamedTuple):
    record: str
    """A public id, an invoice number, a month or a running sum's name."""
    problem: Problem
    contract: str | None = None
    """The contract that the record belongs to, where the problem's message does not name it."""

    def message(self, language: Language) -> str:
        return self.problem.message(language) + (f" ({self.contract})" if self.contract else "")


@dataclass(slots=True)
class VerifyReport:
    contracts: int = 0
    invoices: int = 0
    rerated: int = 0
    closed_months: int = 0
    fault_count: int = 0
    faults: list[RecordProblem] = field(default_factory=list)
    """The first `MAX_LISTED` problems that were found."""

    def add(self, problem: RecordProblem) -> None:
        self.fault_count += 1
        if len(self.faults) < MAX_LISTED:
            self.faults.append(problem)


def _cause(key: str, en: str, ja: str) -> Cause:
    return Cause(key, ErrorCode.INTERNAL, en, ja)


POSTINGS = _cause(
    "postings",
    "The ledger has {found:,} yen for it ({movement}, {account}, {day}, {contract}), and should have "
    "{expected:,}.",
    "元帳の金額（{movement}、{account}、{day}、{contract}）は {found:,}円ですが、"
    "正しくは {expected:,}円です。",
)
STRAY_POSTING = _cause(
    "stray_posting",
    "It moves {amount:,} yen from {credit} to {debit} as {movement}, and no record accounts for that.",
    "{movement} として {credit} から {debit} へ {amount:,}円を振り替えていますが、元になる記録がありません。",
)
MOVEMENTS = _cause(
    "movements",
    "The ledger has {found:,} yen of {movement} for it, but its timeline has {expected:,}.",
    "元帳の {movement} は {found:,}円ですが、履歴では {expected:,}円です。",
)
BALANCE = _cause(
    "balance",
    "Its balance in the ledger is {found:,} yen, but its open invoices less its credit come to {expected:,}.",
    "元帳の残高は {found:,}円ですが、未払いの請求から過入金を引くと {expected:,}円です。",
)
UNSPENT_CREDIT = _cause(
    "unspent_credit",
    "It has {credit:,} yen of credit beside {unpaid:,} yen of open invoices.",
    "未払いの請求 {unpaid:,}円があるのに、過入金 {credit:,}円が充当されていません。",
)
DEPOSITS = _cause(
    "deposits",
    "The ledger holds {found:,} yen of deposit for it, but its deposits come to {expected:,}.",
    "元帳の保証金は {found:,}円ですが、預り中の保証金の合計は {expected:,}円です。",
)
OVER_REFUNDED = _cause(
    "over_refunded",
    "It was refunded {amount:,} yen more than was due.",
    "返金すべき額より {amount:,}円多く返金されています。",
)
OPEN_ITEM = _cause(
    "open_item",
    "What was paid on it and what is open come to {found:,} yen on {contract}, and should come to "
    "{expected:,}.",
    "{contract} での充当額と未払額の合計は {found:,}円ですが、正しくは {expected:,}円です。",
)
OPEN_CREDIT = _cause(
    "open_credit",
    "What was spent of it and what is left come to {found:,} yen on {contract}, and should come to "
    "{expected:,}.",
    "{contract} での充当額と残額の合計は {found:,}円ですが、正しくは {expected:,}円です。",
)
SUSPENSE = _cause(
    "suspense",
    "The ledger has {found:,} yen of it in suspense, but {expected:,} is unmatched.",
    "元帳の仮受金は {found:,}円ですが、未充当の額は {expected:,}円です。",
)
ACCRUAL = _cause(
    "accrual",
    "The ledger posts {found:,} yen of its unbilled revenue on {day}, but the entry is for {expected:,}.",
    "元帳の {day} の未請求売上は {found:,}円ですが、計上した額は {expected:,}円です。",
)
TALLY = _cause(
    "tally",
    "This running sum differs from the table that it counts.",
    "この集計値が元の表と一致しません。",
)
NUMBER_GAP = _cause(
    "number_gap",
    "No invoice has this number; {missing:,} in a row are missing.",
    "この番号の請求書がありません（連続 {missing:,}件の欠番）。",
)
COUNTER_BEHIND = _cause(
    "counter_behind",
    "The counter of its series is at {counter:,}, so this number would be given out again.",
    "採番が {counter:,} までしか進んでいないため、この番号が再び使われます。",
)
LIVE_INVOICES = _cause(
    "live_invoices",
    "It has {live} live bills, and should have one.",
    "有効な請求書が {live}件あります。正しくは1件です。",
)
TOTALS = _cause(
    "totals",
    "Its {figure} is {found:,} yen, but its lines give {expected:,}.",
    "{figure} は {found:,}円ですが、明細から求めると {expected:,}円です。",
)
CREDIT_NOTE = _cause(
    "credit_note",
    "It is not the exact reverse of the invoice that it cancels.",
    "取消元の請求書と金額が対応していません。",
)
RERATING = _cause(
    "rerating",
    "Its {figure} is {found}, but rating its recorded inputs again gives {expected}.",
    "{figure} は {found} ですが、記録された入力から再計算すると {expected} です。",
)
FEE = _cause(
    "fee",
    "It charges {found:,} yen of {kind}, but its recorded inputs and tariff give {expected:,}.",
    "{kind} は {found:,}円ですが、記録された入力と料金表からは {expected:,}円です。",
)
SURCHARGES = _cause(
    "surcharges",
    "It has {found} surcharge lines, but records {expected} reductions or endings that bear one.",
    "精算金の明細は {found}件ですが、対象として記録された減少や終了は {expected}件です。",
)
SURCHARGE = _cause(
    "surcharge",
    "The surcharge on {invoice} is {found:,} yen, but the bills that it rests on give {expected:,}.",
    "請求書 {invoice} の精算金は {found:,}円ですが、もとになる請求から再計算すると {expected:,}円です。",
)
PENALTY = _cause(
    "penalty",
    "The 違約金 of {invoice} comes to {found:,} yen, but what was evaded gives {expected:,}.",
    "請求書 {invoice} の違約金は {found:,}円ですが、免れた金額から再計算すると {expected:,}円です。",
)
ADJUSTMENTS = _cause(
    "adjustments",
    "Its adjustments for {month} come to {found:,} yen, but the settled prices give {expected:,}. "
    "restateAccount corrects that.",
    "{month} 分の差額精算は {found:,}円ですが、確定した単価から再計算すると {expected:,}円です。"
    "残高の再計算（restateAccount）で訂正できます。",
)
TRUE_UP = _cause(
    "true_up",
    "Its true-ups of the estimate for {month} come to {found:,} yen, but the real usage gives {expected:,}.",
    "{month} 分の推定使用量の精算は {found:,}円ですが、確定した使用量から再計算すると {expected:,}円です。",
)
INTEREST = _cause(
    "interest",
    "It bears {found:,} yen of late interest on {contract}, but its payments give {expected:,}. "
    "restateAccount corrects that.",
    "{contract} の延滞利息は {found:,}円ですが、入金から再計算すると {expected:,}円です。"
    "残高の再計算（restateAccount）で訂正できます。",
)
ACCOUNT = _cause(
    "account",
    "Its {figure} is {found:,} yen, but its invoices, payments and deposits give {expected:,}. "
    "restateAccount corrects that.",
    "{figure}は {found:,}円ですが、請求・入金・保証金から再計算すると {expected:,}円です。"
    "残高の再計算（restateAccount）で訂正できます。",
)
REFUNDED_IN_DEBT = _cause(
    "refunded_in_debt",
    "It was refunded {amount:,} yen on {day}, although {owed:,} was unpaid or written off. Collect what is "
    "still owed, or waive it; reverse a write-off before waiving it.",
    "未収か貸倒れが {owed:,}円あったのに、{day} に {amount:,}円を返金しています。"
    "残額を回収するか免除してください。貸倒れは、取り消してから免除します。",
)
COUNTED_TWICE = _cause(deposits.COUNTED_TWICE.key, deposits.COUNTED_TWICE.en, deposits.COUNTED_TWICE.ja)
SHORT_LAST_PERIOD = _cause(
    "short_last_period",
    "Its last period ends with supply on {entered}, not on the reading day {scheduled}, so it is not "
    "prorated. restateAccount has the next run reissue it.",
    "最終期間が検針日（{scheduled}）ではなく終了日（{entered}）で終わっており、日割計算されていません。"
    "残高の再計算（restateAccount）の後、次の請求処理で再発行します。",
)
LEFT_OPEN = _cause(
    "left_open",
    "It ended on {day} and has no bill to come, but its account is not closed. restateAccount closes it.",
    "{day} に終了し、今後の請求もありませんが、精算されていません。"
    "残高の再計算（restateAccount）で精算できます。",
)
CHARGES = _cause(
    "charges",
    "It has {found:,} yen of {kind} invoiced or waiting, but {expected:,} arose and was not dropped.",
    "請求済みと請求待ちの {kind} は {found:,}円ですが、発生額から取消分を引くと {expected:,}円です。",
)
UNREADABLE = _cause(
    "unreadable",
    "What it recorded cannot be read or rated: {reason}",
    "記録された内容を読み取れないか、再計算できません: {reason}",
)
SHARED_MANDATE = _cause(
    "shared_mandate",
    "Its mandate number is also another customer's; see the contracts up to {other}.",
    "口座振替顧客番号が別のお客さまと重複しています（{other} までの契約）。",
)
CARD_CHARGE = _cause(
    "card_charge",
    "What was charged or refunded through Stripe disagrees with the account's payments or refunds.",
    "Stripe での決済・返金が、入金・返金の記録と一致しません。",
)
CUSTOMER_NUMBER = _cause(
    "customer_number",
    "The customer has no number, or is erased and still has one.",
    "お客さま番号がないか、消去済みなのに番号が残っています。",
)
TARIFF_TEXT = _cause(
    "tariff_text",
    "Its text is not the one that it was stored with.",
    "料金表の内容が登録時と異なります。",
)
CLOSED_MONTH = _cause(
    "closed_month",
    "The books no longer give the figures that it was closed with: {figures}.",
    "締めた時点の数値と帳簿が一致しません: {figures}",
)
SLIP_PAYMENT = _cause(
    "slip_payment",
    "Its slips were booked as {found:,} yen, but the stores confirmed {expected:,}.",
    "払込票の入金は {found:,}円ですが、確報の計は {expected:,}円です。",
)
TRANSFER = _cause(
    "transfer",
    "The payments that were made from this transfer disagree with its amount, its day or its state.",
    "この振込から充当された入金が、振込の金額・日付・状態のいずれかと一致しません。",
)
LADDER_STEP = _cause(
    "ladder_step",
    "The step {action} of {day} has {found} records, but {expected} events announced it for that amount.",
    "{day} の督促（{action}）の記録は {found}件ですが、同じ金額のイベントは {expected}件です。",
)
ARRANGEMENT = _cause(
    "arrangement",
    "The arrangement is not as its last event announced, or its instalments do not fit its debt.",
    "取決めが最後のイベントと一致しないか、分割額の合計が延滞額と合いません。",
)
PARTICULARS = _cause(
    "particulars",
    "What it prints as paid and as left to pay is missing, or does not come to its total.",
    "請求書に印字する充当額とお支払額の記録がないか、その合計が請求額と一致しません。",
)
CONFIRMATION = _cause(
    "confirmation",
    "It has {found} confirmations or withdrawals by one person, but the audit trail has {expected}.",
    "この仮定の確認または取消は、同じ担当者の記録が {found}件ですが、監査記録では {expected}件です。",
)
AGENT_POSTINGS = _cause(
    "agent_postings",
    "It moves {found:,} yen between an agent and {account}, but its payouts or refunds come to {expected:,}.",
    "収納代行と {account} の間の仕訳は {found:,}円ですが、入金・返金の記録では {expected:,}円です。",
)
RETURN_INVOICE = _cause(
    "return_invoice",
    "Its amount is not what was waived or credited, its tax is wrong, or a number before it is missing.",
    "返還額が免除・減額の記録と違うか、消費税額が合わないか、前の番号が欠けています。",
)
COMMISSION = _cause(
    "commission",
    "Its total is {found:,} yen, but its lines come to {expected:,}.",
    "合計は {found:,}円ですが、明細の計は {expected:,}円です。",
)
APPLICATION = _cause(
    "application",
    "It is {state}, which its contract, its history or its filings with the grid operator do not bear out.",
    "状態は {state} ですが、契約・履歴・送配電申請のいずれかと一致しません。",
)
