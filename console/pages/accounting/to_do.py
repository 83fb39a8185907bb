"""What the home page says of each kind of open work, and where its button leads."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlencode

from console.kit import Facts, Words
from console.kit.labels import label
from console.kit.templates import joined, month_words, number, yen_words
from domain.collection.payment_methods import PaymentMethod
from domain.jobs.open_work import WorkKind
from services.collection.methods import WAYS

OPEN_WORK = "openWork { kind since count more amount month subject retailer method }"


class Prompt(NamedTuple):
    """`title` and `path` may hold the work's {month}. `path` may also hold its {subject}, its retailer and
    method as {whose}, and the kind of import for that method's {results}."""

    title: Words
    button: Words
    path: str
    right: str = "READ_BACK_OFFICE"
    posts: bool = False
    """Whether the button runs the action at once."""
    listed_at: str = ""
    """The page that lists the records, where the button leads elsewhere. The title links to it."""


_OPEN = Words("Open", "開く")
_BILL = (Words("Dry run, then bill", "試算して請求"), "/months/{month}/dry-run", "OPERATE", True)
PROMPTS = {
    WorkKind.NO_CONTRACTS: Prompt(
        Words("Import your contracts", "契約を取り込む"),
        Words("Import contracts", "契約の取込"),
        "/imports?kind=contracts",
        "OPERATE",
    ),
    WorkKind.ASSUMPTIONS: Prompt(Words("Confirm the assumptions", "仮定を確認する"), _OPEN, "/assumptions"),
    WorkKind.MISSING_INDEXES: Prompt(
        Words("Enter the index values for {month}", "{month}分の指標を登録する"),
        Words("Import indexes", "指標の取込"),
        "/imports?kind=indexes",
        "OPERATE",
        listed_at="/months/{month}",
    ),
    WorkKind.INDEXES_TO_APPROVE: Prompt(
        Words("Have the index values approved", "指標の承認を受ける"), _OPEN, "/indexes"
    ),
    WorkKind.REQUESTS_TO_APPROVE: Prompt(
        Words("Decide on the requests for approval", "承認依頼を確認する"), _OPEN, "/approvals"
    ),
    WorkKind.READINGS_TO_BILL: Prompt(Words("Bill {month}", "{month}分を請求する"), *_BILL),
    WorkKind.HELD_BILLS: Prompt(
        Words("Clear the held bills", "保留中の請求を確認する"),
        Words("Open the holds", "保留を確認"),
        "/exceptions?kind=HELD_BILL",
    ),
    WorkKind.REPRICINGS_TO_DECIDE: Prompt(
        Words("Settle the differences that repricing found", "再計算で見つかった差額を処理する"),
        _OPEN,
        "/repricings/{subject}",
    ),
    WorkKind.CORRECTIONS: Prompt(Words("Bill the corrections", "訂正分を請求する"), *_BILL),
    WorkKind.BATCH_TO_SEND: Prompt(
        Words("Send the batch", "請求データを送信する"),
        Words("Open the batch", "請求データを開く"),
        "/collections/{subject}",
    ),
    WorkKind.BATCH_RESULTS: Prompt(
        Words("Import the batch's results", "振替・決済の結果を取り込む"),
        Words("Import results", "結果の取込"),
        "/imports?kind={results}",
        "OPERATE",
        listed_at="/collections/{subject}",
    ),
    WorkKind.MISSING_READINGS: Prompt(
        Words("Import the usage for {month}", "{month}分の使用量を取り込む"),
        Words("Import usage", "使用量の取込"),
        "/imports?kind=usage",
        "OPERATE",
        listed_at="/months/{month}/missing",
    ),
    WorkKind.BATCH_TO_MAKE: Prompt(
        Words("Collect {month} by debit and card", "{month}分の口座振替・カードの請求データを作る"),
        Words("New batch", "請求データの作成"),
        "/collections/new?{whose}",
        "OPERATE",
    ),
    WorkKind.MONTH_TO_CLOSE: Prompt(
        Words("Close {month}", "{month}を締める"),
        Words("Review and close", "帳簿を確認"),
        "/months/{month}/books",
    ),
    WorkKind.FAILED_JOBS: Prompt(
        Words("Retry the failed jobs", "失敗したジョブを再実行する"), _OPEN, "/jobs?status=FAILED"
    ),
    WorkKind.UNMATCHED_MONEY: Prompt(
        Words("Match the unmatched money", "不明入金を消し込む"), _OPEN, "/exceptions?kind=UNMATCHED_MONEY"
    ),
    WorkKind.REFUNDS_OWED: Prompt(Words("Pay the refunds", "返金する"), _OPEN, "/refunds"),
    WorkKind.REFUND_RESULTS: Prompt(
        Words("Send the refund batch, and record its result", "返金データを送信し、結果を登録する"),
        _OPEN,
        "/refunds/{subject}",
    ),
    WorkKind.PAYOUTS_TO_RECORD: Prompt(
        Words("Record the agents' payouts", "収納代行からの入金を登録する"), _OPEN, "/agents"
    ),
    WorkKind.PAYOUTS_THAT_DIFFER: Prompt(
        Words("Look into the payouts that disagree", "収納代行からの入金の差額を調べる"), _OPEN, "/agents"
    ),
    WorkKind.WARNED_DEBTORS: Prompt(
        Words("Decide on the customers who were warned", "解約を警告したお客さまの対応を決める"),
        _OPEN,
        "/arrears",
    ),
    WorkKind.REFUSED_ROWS: Prompt(
        Words("Mend the refused rows", "取込エラーを直す"), _OPEN, "/exceptions?kind=REFUSED_ROW"
    ),
    WorkKind.FLAGS: Prompt(Words("Look at the flags", "注意事項を確認する"), _OPEN, "/exceptions?kind=FLAG"),
    WorkKind.FILINGS_TO_FILE: Prompt(
        Words("File with the grid operator", "送配電事業者へ申請する"), _OPEN, "/grid-filings"
    ),
    WorkKind.FILING_RESULTS: Prompt(
        Words("Record the grid operator's results", "送配電申請の結果を登録する"),
        _OPEN,
        "/grid-filings?state=FILED",
    ),
    WorkKind.APPLICATIONS_TO_REVIEW: Prompt(
        Words("Review the applications", "申込を審査する"), _OPEN, "/applications?state=SUBMITTED"
    ),
    WorkKind.APPLICATIONS_RETURNED: Prompt(
        Words("Follow up the returned applications", "差し戻した申込を確認する"),
        _OPEN,
        "/applications?state=RETURNED",
    ),
    WorkKind.PENDING_MANDATES: Prompt(
        Words("Record the banks' answers on mandates", "口座振替の登録結果を取り込む"), _OPEN, "/mandates"
    ),
    WorkKind.DOCUMENTS_TO_DELIVER: Prompt(
        Words("Deliver the contract documents", "契約書面を交付する"), _OPEN, "/documents"
    ),
    WorkKind.INVOICES_TO_PRINT: Prompt(
        Words("Print the invoices to post", "郵送する請求書を印刷する"), _OPEN, "/invoices/print", "OPERATE"
    ),
    WorkKind.NOTICES_TO_PRINT: Prompt(
        Words("Print the notices", "お知らせを印刷する"), _OPEN, "/notices?state=TO_PRINT"
    ),
    WorkKind.TASKS: Prompt(Words("Do the tasks that are due", "期日の来たタスクに対応する"), _OPEN, "/tasks"),
}


class ToDoItem(NamedTuple):
    prompt: Prompt
    since: str | None
    particulars: Words


def to_do_item(work: Facts, retailers: Mapping[str, str]) -> ToDoItem:
    """Fills in the prompt for one of `openWork`."""
    prompt, method, count = PROMPTS[work["kind"]], work["method"], work["count"]
    month = month_words(work["month"]) if work["month"] else Words("", "")
    title = Words(*(words.format(month=name) for words, name in zip(prompt.title, month, strict=True)))
    path = prompt.path.format(
        **work,
        whose=urlencode({key: work[key] for key in ("retailer", "method") if work[key]}),
        results=method and WAYS[PaymentMethod(method)].import_kind,
    )
    retailer = work["retailer"] and retailers[work["retailer"]]
    particulars = (
        count and _counted(count, more=work["more"]),
        work["amount"] and yen_words(work["amount"]),
        retailer and (retailer if work["subject"] else Words(f"next: {retailer}", f"次は {retailer}")),
        method and label(method, "PaymentMethod").words,
    )
    filled = prompt._replace(
        title=title, path=path.removesuffix("?"), listed_at=prompt.listed_at.format(**work)
    )
    return ToDoItem(filled, work["since"], joined(*filter(None, particulars)))


def _counted(count: int, *, more: bool) -> Words:
    if more:
        return Words(f"over {number(count)} items", f"{number(count)}件超")
    return Words(f"{number(count)} item{'s' * (count != 1)}", f"{number(count)}件")
