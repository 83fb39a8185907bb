"""Issuers, remitters, the policy and the journal's account names."""

from typing import Any

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from console.kit.fields import Field
from console.kit.labels import label
from console.kit.visit import NO_SUCH_PAGE, retailer_names
from console.pages.contracts.forms import YUCHO_FIELDS, whole_groups

SAVED = Words("Saved.", "保存しました。")
ACCOUNT_TYPES = (
    ("1", Words("Ordinary (普通)", "普通")),
    ("2", Words("Current (当座)", "当座")),
    ("9", Words("Other", "その他")),
)
POLICY = (
    fields.flag(
        "scheduledBillRuns",
        Words("Bill every day", "請求計算を毎日自動で実行"),
        hint=Words(
            "The daily job starts a run for every month with usage waiting.",
            "未請求の使用量がある月について、日次処理が請求計算を開始します。",
        ),
    ),
    fields.flag(
        "indexApproval",
        Words("A second person approves index values", "指標の登録に別の担当者の承認を求める"),
    ),
    fields.flag("billReadyNotices", Words("Tell customers when a bill is ready", "請求確定のお知らせを送る")),
    fields.flag(
        "methodNotices",
        Words("Tell customers when their way of paying is switched", "支払方法の切替をお知らせする"),
    ),
    fields.flag(
        "mandatesWait",
        Words("Accounts given through the API wait for the bank", "APIで登録した口座も金融機関の登録を待つ"),
    ),
    fields.flag(
        "privateWebhookTargets",
        Words("Let webhooks go to private addresses", "プライベートアドレスへのWebhookを許可"),
        hint=Words(
            "Partners' webhooks can then reach your own network too.",
            "取次店のWebhookも社内ネットワークに届くようになります。",
        ),
    ),
    fields.flag(
        "secondFactorRequired", Words("Staff must use a second factor", "担当者に2段階認証を必須にする")
    ),
    fields.flag("holdUnusualBills", Words("Hold unusual bills", "普段と大きく異なる請求を保留")),
    fields.integer(
        "unusualFactor",
        Words("Unusual means larger or smaller by", "保留の基準（直近の請求との比）"),
        unit=Words("times", "倍"),
    ),
)
_REMITTER = """retailer consignorCode transferCode consignorName bankCode branchCode yuchoSymbol accountType
    accountNumber ownBankOnly"""
_SETTINGS = f"""{{ policy {{ {" ".join(one.name for one in POLICY)} }} accountNames {{ account title }}
    issuers {{ retailer name registrationNumber retailNumber address phone paymentInstructions creditor
        debitDay }}
    chargeTypes {{ id retailer code label isCredit taxClass amount bearsInterest clause retired }}
    remitters {{ {_REMITTER} }} bankRemitters {{ {_REMITTER} }} }}"""


async def _settings(visit: Visit) -> dict[str, Any]:
    found = await visit.query(_SETTINGS)
    by_retailer = {name: {one["retailer"]: one for one in found[name]} for name in ("issuers", "remitters")}
    titles = {one["account"]: one["title"] for one in found["accountNames"]}
    return found | by_retailer | {"titles": titles, "retailers": await retailer_names(visit)}


@page("/settings")
async def settings(visit: Visit) -> Response:
    return visit.render("settings.html", choices=POLICY, **await _settings(visit))


async def _of_retailer(visit: Visit, kind: str) -> Facts:
    found = await _settings(visit)
    if visit.id not in found["retailers"]:
        raise NO_SUCH_PAGE()
    return {"subject": found["retailers"][visit.id], "initial": found[kind].get(visit.id, {})}


async def _remitter(visit: Visit) -> Facts:
    facts = await _of_retailer(visit, "remitters")
    now = facts["initial"]
    if bank := visit.param("bank"):
        limited = (await _settings(visit))["bankRemitters"]
        own = (one for one in limited if (one["retailer"], one["bankCode"]) == (visit.id, bank))
        now = next(own, {"ownBankOnly": True})
    if now.get("transferCode") == now.get("consignorCode"):
        now = now | {"transferCode": None}  # left blank, it goes on following the code for debits
    account = now | {"accountHolder": now.get("consignorName"), "yuchoSymbol": None}  # blank keeps it
    return {**facts, "initial": now | {f"bankAccount.{name}": value for name, value in account.items()}}


async def _removed_remitter(visit: Visit) -> Facts:
    return {"subject": (await _of_retailer(visit, "remitters"))["subject"]}


def _remitter_input(visit: Visit, given: Input) -> Input:
    account = whole_groups(visit, given)["bankAccount"]
    return given | {"bankAccount": account | {"accountType": int(account.get("accountType", 1))}}


async def _policy(visit: Visit) -> Facts:
    return {"initial": (await _settings(visit))["policy"]}


async def _charge_type(visit: Visit) -> Facts:
    """Loads the kind that the query names as `edit`, or else a blank one."""
    found = await _settings(visit)
    stored = next((one for one in found["chargeTypes"] if one["id"] == visit.param("edit")), None)
    pinned = {name: stored[name] for name in ("retailer", "code")} if stored else {}
    return {
        "retailers": found["retailers"],
        "initial": stored or {},
        "pinned": pinned,
        "subject": stored and stored["label"],
    }


def _charge_type_fields(facts: Facts) -> list[Field]:
    names = [
        fields.choice("retailer", Words("Retailer", "小売事業者"), list(facts["retailers"].items())),
        fields.code("code", Words("Code", "コード"), example="referral"),
    ]
    return [
        *([] if facts["pinned"] else names),
        fields.text("label", Words("Name on the invoice", "請求書の表記")),
        fields.choice("taxClass", Words("Tax class", "税区分"), "TaxClass"),
        fields.flag("isCredit", Words("It is a credit", "値引き（請求額から差し引く）")),
        fields.yen("amount", Words("Usual amount", "標準の金額"), False),
        fields.text("clause", Words("Clause or campaign", "根拠（条項・キャンペーン名）"), False),
        fields.flag("bearsInterest", Words("A fee bears late interest", "延滞利息の対象にする")),
        fields.flag("retired", Words("No longer in use", "使用を停止する")),
    ]


async def _account(visit: Visit) -> Facts:
    titles = (await _settings(visit))["titles"]
    if visit.id not in titles:
        raise NO_SUCH_PAGE()
    return {"subject": label(visit.id, "LedgerAccount").words, "initial": {"title": titles[visit.id]}}


Action(
    path="/settings/issuers/{id}",
    mutation="setIssuer",
    edits=True,
    id_as="retailer",
    title=Words("Set the issuer", "発行者を設定"),
    about=Words(
        "It is printed on invoices from now on. Those already issued keep theirs.",
        "今後の請求書に記載します。発行済みの請求書は変わりません。",
    ),
    done=SAVED,
    back="/settings",
    load=lambda visit: _of_retailer(visit, "issuers"),
    shape=lambda _, given: {"retailNumber": "", "debitDay": 0} | given,
    fields=(
        fields.text("name", Words("Company name", "事業者名")),
        fields.code(
            "registrationNumber",
            Words("Registration number", "登録番号"),
            hint=Words("T and 13 digits", "T＋13桁"),
        ),
        fields.code(
            "retailNumber",
            Words("Retailer's registration number", "小売電気事業者登録番号"),
            required=False,
            hint=Words("Needed for contract documents", "契約時の書面に必要"),
            example="A0123",
        ),
        fields.text("phone", Words("Phone", "お問い合わせ電話番号"), required=False),
        fields.text("address", Words("Address", "所在地"), required=False),
        fields.text("paymentInstructions", Words("Where to send transfers", "お振込先"), required=False),
        fields.integer(
            "debitDay",
            Words("Day of direct debits", "口座振替日"),
            required=False,
            hint=Words("The day of the month; 31 for its last", "毎月の日にち。月末は31"),
        ),
        fields.text("creditor", Words("Receivables assigned to", "債権の譲渡先"), required=False),
    ),
)

Action(
    path="/settings/remitters/{id}",
    mutation="setRemitter",
    edits=True,
    id_as="retailer",
    title=Words("Set the remitter", "委託者を設定"),
    about=Words(
        "It heads debit and refund files from now on. Batches already made keep theirs.",
        "今後の口座振替・返金データに使います。作成済みのデータは変わりません。",
    ),
    done=SAVED,
    back="/settings",
    load=_remitter,
    fields=(
        fields.code("consignorCode", Words("Code for debits", "委託者コード（口座振替）")),
        fields.code(
            "transferCode",
            Words("Code for refunds", "委託者コード（総合振込）"),
            required=False,
            hint=Words("Blank: the same", "空欄は口座振替と同じ"),
        ),
        fields.code(
            "bankAccount.bankCode",
            Words("Bank code", "金融機関コード"),
            False,
            heading=Words("The company's account", "自社の口座"),
        ),
        fields.code("bankAccount.branchCode", Words("Branch code", "支店コード"), False),
        fields.choice(
            "bankAccount.accountType", Words("Account type", "預金種目"), ACCOUNT_TYPES, required=False
        ),
        fields.code("bankAccount.accountNumber", Words("Account number", "口座番号"), False),
        *YUCHO_FIELDS,
        fields.text("bankAccount.accountHolder", Words("Holder, in kana", "委託者名（カナ）")),
        fields.flag(
            "ownBankOnly",
            Words("This bank debits only its own accounts", "この金融機関の口座だけを振り替える"),
            hint=Words(
                "It is then kept beside the remitter for all banks.",
                "全金融機関用の委託者とは別に登録します。",
            ),
        ),
    ),
    shape=_remitter_input,
)

Action(
    path="/settings/remitters/{id}/remove",
    mutation="removeRemitter",
    id_as="retailer",
    title=Words("Remove the remitter", "委託者を削除"),
    about=Words("Batches already made keep it.", "作成済みのデータは変わりません。"),
    done=SAVED,
    back="/settings",
    load=_removed_remitter,
    fields=(
        fields.code(
            "bankCode",
            Words("Bank code", "金融機関コード"),
            False,
            hint=Words("Blank: the remitter for all banks", "空欄は全金融機関用の委託者"),
        ),
    ),
    dangerous=True,
)

Action(
    path="/settings/charge-type",
    mutation="setChargeType",
    edits=True,
    title=Words("Set a kind of fee or credit", "手数料・値引きの種類を設定"),
    about=Words("Charges that are already entered do not change.", "登録済みの請求は変わりません。"),
    done=SAVED,
    back="/settings",
    load=_charge_type,
    fields=_charge_type_fields,
)

Action(
    path="/settings/policy",
    mutation="setPolicy",
    edits=True,
    title=Words("Change the policy", "運用設定を変更"),
    done=SAVED,
    back="/settings",
    load=_policy,
    fields=POLICY,
)

Action(
    path="/settings/accounts/{id}",
    mutation="nameAccount",
    edits=True,
    id_as="account",
    title=Words("Rename the account", "勘定科目名を変更"),
    about=Words(
        "Give the name or code that your accounting system expects in the journal.",
        "仕訳データに出力する、会計システムの科目名またはコードを入力してください。",
    ),
    done=SAVED,
    back="/settings",
    load=_account,
    fields=(fields.text("title", Words("Name in the journal", "仕訳の科目名")),),
)


Action(
    path="/clock",
    mutation="advanceClock",
    title=Words("Move the clock", "日付を進める"),
    about=Words(
        "The daily jobs run as of the new day. The clock cannot be moved back.",
        "新しい日付で日次処理を実行します。日付は戻せません。",
    ),
    done=Words("The clock has moved.", "日付を進めました。"),
    back="/",
    fields=(fields.day("to", Words("New day", "新しい日付")),),
)
