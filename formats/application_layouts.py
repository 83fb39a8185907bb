"""The columns of a file of applications, and of the grid operator's results."""

from dataclasses import replace

from domain.applications.application import ApplicationKind, SalesChannel
from domain.applications.filings import FilingResult
from formats import dates, values
from formats.layouts import CONTRACTS
from formats.tables import Column, Layout

_kind = values.one_of(
    {
        ApplicationKind.SWITCH: ("SWITCH", "切替", "切替え", "スイッチング"),
        ApplicationKind.MOVE_IN: ("MOVE_IN", "再点", "引越し", "引越", "入居"),
    }
)
_channel = values.one_of(
    {
        SalesChannel.WEB: ("WEB", "ウェブ"),
        SalesChannel.PAPER: ("PAPER", "申込書", "郵送"),
        SalesChannel.SHOP: ("SHOP", "店頭"),
        SalesChannel.DOOR: ("DOOR", "訪問", "訪問販売"),
        SalesChannel.TELEPHONE: ("TELEPHONE", "電話", "電話勧誘販売"),
    }
)
_result = values.one_of(
    {
        FilingResult.FILED: ("FILED", "申請済み"),
        FilingResult.DONE: ("DONE", "完了", "OK"),
        FilingResult.REFUSED: ("REFUSED", "却下", "NG"),
        FilingResult.NOT_NEEDED: ("NOT_NEEDED", "申請不要"),
        FilingResult.RECALLED: ("RECALLED", "取消済み"),
    }
)
_yes_or_no = values.one_of(
    {True: ("true", "あり", "はい", "yes", "1"), False: ("false", "なし", "いいえ", "no", "0")}
)


def _as_for_contracts(names: str) -> list[Column]:
    """Returns optional columns that read as they do in a file of contracts."""
    known = {column.name: column for column in CONTRACTS.columns}
    return [replace(known[name], required=False) for name in names.split()]


APPLICATIONS = Layout(
    "applications",
    (
        Column("reference", values.code, True, ("受付番号", "申込番号"), "A-000123"),
        Column("kind", _kind, True, ("申込区分",), "切替"),
        Column("channel", _channel, True, ("申込経路",), "WEB"),
        Column("plan", values.code, True, ("プラン", "料金プラン"), "見本/plan"),
        Column("consented_at", dates.moment, True, ("同意日時",), "2024-12-20 10:30"),
        Column("site_address", values.one_line, True, ("需要場所住所", "供給地点住所"), "見本市見本町1-1"),
        Column("site_postal_code", values.code, False, ("需要場所郵便番号",)),
        Column("customer_id", values.code, False, ("お客さまID",)),
        *_as_for_contracts("customer_name customer_kana phone email"),
        Column("postal_code", values.code, False, ("郵便番号",)),
        Column("address", values.one_line, False, ("送付先住所", "住所")),
        *_as_for_contracts("supply_point capacity payment_method"),
        Column("wanted_start", values.day, False, ("供給開始希望日", "希望日")),
        Column("old_retailer", values.text, False, ("切替前の小売事業者", "現小売事業者"), "見本電力"),
        Column("old_customer_number", values.code, False, ("切替前のお客さま番号",)),
        Column("old_holder_name", values.text, False, ("切替前の契約名義",)),
        Column("smart_meter", _yes_or_no, False, ("スマートメーター",)),
        Column("terms_version", values.code, False, ("約款の版",)),
        Column("document_on", values.day, False, ("書面受領日",)),
        *_as_for_contracts("bank_code branch_code account_type account_number account_holder card_token"),
        *_as_for_contracts("yucho_symbol yucho_number"),
        *_as_for_contracts("partner reading_group qualifications power_factor site remote_island"),
        *_as_for_contracts("used_without_contract_since earlier_use bill_delivery"),
    ),
)

OF_PERSON = ("name", "kana", "phone")
OF_SITE = ("site_postal_code", "site_address", "reading_group")
OF_SWITCH = ("old_retailer", "old_customer_number", "old_holder_name")
WORK_LIST_HEADINGS = (
    *("filing", "procedure", "procedure_name", "state", "last_day", "wanted_on", "supply_point", "record"),
    *(*OF_PERSON, *OF_SITE, "capacity", *OF_SWITCH),
    *("result", "on", "reason"),
)
GRID_RESULTS = Layout(
    "grid-results",
    (
        Column("filing", values.code, True, ("申請ID",), "flg_0"),
        Column("result", _result, True, ("結果",), "完了", may_be_blank=True),
        Column("on", values.day, False, ("日付",), "2025-01-15"),
        Column("reason", values.text, False, ("理由",)),
        *_as_for_contracts("supply_point reading_group"),
    ),
    unread=WORK_LIST_HEADINGS,
)
