"""The columns of each kind of table that can be imported."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from domain.money import LARGEST_AMOUNT, whole_yen
from domain.rating import LineKind
from formats import values
from formats.tables import Column, Layout


def _required(name: str, parse: Callable[[str], Any], aliases: str, example: str) -> Column:
    return Column(name, parse, True, tuple(aliases.split()), example)


def _optional(name: str, parse: Callable[[str], Any], aliases: str, example: str = "") -> Column:
    return Column(name, parse, False, tuple(aliases.split()), example)


def _under_100(name: str, parse: Callable[[str], Any], aliases: str, example: str = "") -> Column:
    """Makes an optional column of values under 100: low voltage ends at 50 kW, 50 kVA and 60 A."""
    return Column(name, parse, False, tuple(aliases.split()), example, under_100=True)


# No grid area has the code 00, so a sample row left in a template is refused rather than billed.
SUPPLY_POINT = _required(
    "supply_point",
    values.supply_point,
    "供給地点特定番号 供給地点番号 地点番号 supply_point_number",
    "0" * 22,
)

CONTRACTS = Layout(
    "contracts",
    (
        SUPPLY_POINT,
        _required(
            "customer_name", values.text, "需要家名 お客さま名 お客様名 契約者名 顧客名 氏名", "見本 太郎"
        ),
        _required("plan", values.code, "プラン 料金プラン プランコード", "見本/plan"),
        _under_100("capacity", values.capacity, "契約容量 契約電流 契約電力", "30"),
        _required("supply_start", values.day, "供給開始日 需給開始日", "2024-04-10"),
        _required(
            "payment_method", values.payment_method, "支払方法 支払い方法 お支払方法 お支払い方法", "口座振替"
        ),
        _optional("bill_from", values.day, "請求開始日"),
        _optional("applied_on", values.day, "申込日 申込み日 申し込み日"),
        _optional("qualifications", values.words, "割引資格 適用条件"),
        _optional("power_factor", values.measured_in("%", values.integer), "力率"),
        _optional("partner", values.code, "取次店 代理店 パートナー"),
        _optional("reading_group", values.code, "検針日程 検針区 検針グループ"),
        _optional("customer_number", values.code, "お客さま番号 お客様番号 顧客番号 需要家番号"),
        _optional(
            "customer_kana",
            values.text,
            "需要家名カナ フリガナ カナ お客さま名カナ お客様名カナ 契約者名カナ 顧客名カナ 氏名カナ "
            "需要家名フリガナ 氏名フリガナ",
            "ミホン タロウ",
        ),
        _optional("address", values.one_line, "住所 需要場所 供給地点住所"),
        _optional("postal_code", values.postal_code, "郵便番号"),
        _optional("site_address", values.one_line, "需要場所住所"),
        _optional("site_postal_code", values.postal_code, "需要場所郵便番号"),
        _optional("phone", values.phone, "電話番号 電話 tel"),
        _optional("email", values.email, "メールアドレス メール"),
        _optional("bank_code", values.digits(4), "金融機関コード 銀行コード 銀行番号", "0000"),
        _optional("branch_code", values.digits(3), "支店コード 支店番号 店番", "000"),
        _optional("account_type", values.account_type, "預金種目 預金種別 口座種別", "普通"),
        _optional("account_number", values.digits(7), "口座番号", "0000000"),
        _optional("account_holder", values.text, "口座名義 口座名義人 口座名義カナ 預金者名", "ﾐﾎﾝ ﾀﾛｳ"),
        _optional("yucho_symbol", values.digits(5), "ゆうちょ記号"),
        _optional("yucho_number", values.digits(8), "ゆうちょ番号"),
        _optional("mandate_number", values.mandate_number, "口座振替顧客番号"),
        _optional("card_token", values.code, "カードトークン"),
        _optional("payer_code", values.digits(10), "振込依頼人コード 依頼人コード"),
        _optional("opening_balance", values.yen, "繰越残高 開始残高 期首残高"),
        _optional("opening_due_on", values.day, "繰越残高支払期日 繰越支払期日"),
        _optional("deposit", values.yen, "保証金 預り金"),
        _optional("deposit_received_on", values.day, "保証金受領日 保証金預り日"),
        _optional("earlier_demands", values.numbers, "過去の最大需要電力 過去最大需要電力"),
        _optional("site", values.text, "需要場所名 需要場所コード"),
        _optional("remote_island", values.on_island, "離島"),
        _optional("used_without_contract_since", values.day, "無契約使用開始日"),
        _optional("earlier_use", values.earlier_use, "無契約期間の扱い"),
        _optional("breaker_amperes", values.measured_in("A", values.integer), "主開閉器定格電流 主開閉器"),
        _optional("breaker_wiring", values.wiring, "供給電気方式 電気方式"),
        _optional("override_reason", values.text, "特認理由"),
        _optional("bill_delivery", values.bill_delivery, "請求書のお届け方法"),
    ),
)

CONTRACT_UPDATES = Layout(
    CONTRACTS.name, tuple(replace(one, required=one is SUPPLY_POINT) for one in CONTRACTS.columns)
)

MONTHLY_USAGE = Layout(
    "monthly_usage",
    (
        SUPPLY_POINT,
        _required("period_start", values.day, "前回検針日", "2024-11-08"),
        _required("period_end", values.day, "今回検針日", "2024-12-09"),
        _required("kwh", values.measured_in("kWh", values.number), "使用量 使用電力量 ご使用量", "230"),
        _under_100("max_demand_kw", values.measured_in("kW", values.number), "最大需要電力 max_demand"),
        _optional("bill_month", values.month, "請求月 請求年月"),
    ),
)

INDEXES = Layout(
    "indexes",
    (
        _required("index", values.code, "指標 指標名", "見本"),
        _optional("scope", values.code, "対象 適用範囲 エリア"),
        _required("from", values.month, "開始月 開始年月", "2024-05"),
        _required("to", values.month, "終了月 終了年月", "2025-04"),
        _required("value", values.number, "値 単価", "3.49"),
    ),
)

CALENDAR = Layout(
    "calendar",
    (
        _required("reading_group", values.code, "検針日程 検針グループ 基準検針日", "見本"),
        _required("reading_day", values.day, "検針日 検針予定日", "2024-12-09"),
        _optional("bill_month", values.month, "請求月", "2024-12"),
    ),
)


def _total(text: str) -> int:
    return whole_yen(values.amount(text), "total", low=-LARGEST_AMOUNT)


def _line_amount(text: str) -> Decimal | None:
    """Parses a line's amount. A dash means that the bill has no such line."""
    return values.amount(text) if text.strip("-－−‐–—―ー") else None


LEGACY_BILLS = Layout(
    "legacy-bills",
    (
        SUPPLY_POINT,
        _required("bill_month", values.month, "請求月 請求年月", "2024-12"),
        _required("total", _total, "請求額 請求金額 ご請求額 ご請求金額 請求合計 合計 合計金額", "9491"),
        _optional("kwh", values.measured_in("kWh", values.number), "使用量 使用電力量 ご使用量"),
        *(_optional(kind.lower(), _line_amount, kind.facts.headings) for kind in LineKind),
    ),
)
