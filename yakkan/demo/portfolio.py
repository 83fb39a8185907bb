"""The sample's customers: who they are, what they use and when they pay. The same on every run."""

from dataclasses import dataclass, field
from datetime import date
from itertools import islice
from random import Random

from domain.areas import Area
from domain.months import Month, day_of
from domain.tariffs.catalog import shipped

FIRST_MONTH, LAST_MONTH = Month(2023, 12), Month(2024, 12)
LAST_READING_DAY = 26
CONTRACTS = 150

_NAMES = (
    "太郎:タロウ 花子:ハナコ 一郎:イチロウ 陽子:ヨウコ 健太:ケンタ 美咲:ミサキ 大輔:ダイスケ 恵:メグミ "
    "翔:ショウ 由美:ユミ 誠:マコト 直子:ナオコ 拓也:タクヤ 彩:アヤ 浩:ヒロシ 京子:キョウコ 蓮:レン "
    "結衣:ユイ 修:オサム 千尋:チヒロ 亮:リョウ 和子:カズコ 悠真:ユウマ"
)
_TRADES = "商店:ショウテン 食堂:ショクドウ 工務店:コウムテン 歯科:シカ 製作所:セイサクショ 書房:ショボウ"
_TOWNS = {
    Area.HOKKAIDO: ("北海道札幌市", "011"),
    Area.TOHOKU: ("宮城県仙台市", "022"),
    Area.TOKYO: ("神奈川県横浜市", "045"),
    Area.CHUBU: ("愛知県名古屋市", "052"),
    Area.HOKURIKU: ("石川県金沢市", "076"),
    Area.KANSAI: ("京都府京都市", "075"),
    Area.CHUGOKU: ("広島県広島市", "082"),
    Area.SHIKOKU: ("香川県高松市", "087"),
    Area.KYUSHU: ("福岡県福岡市", "092"),
}
_DELIVERIES = {1: "MAIL", 4: "PAPER", 7: "STANDARD"}  # In each fifty contracts; the rest use the web.
_BRANCHES = (("0001", "001"), ("0005", "001"), ("0009", "101"))
# By bill month, from January.
_NORTHERN_SEASON = (1.45, 1.35, 1.2, 1.1, 0.95, 0.8, 0.85, 0.95, 0.9, 0.9, 1.05, 1.25)
_SOUTHERN_SEASON = (1.35, 1.3, 1.1, 0.95, 0.85, 0.8, 1.0, 1.35, 1.25, 0.95, 0.85, 1.05)

# A plan, its capacity, and the kWh of a usual month.
_OFFERS = (
    ("airwater/example-b", 30, 230),
    ("airwater/example-b", 40, 310),
    ("airwater/example-c", 8, 620),
    ("airwater/example-power", 6, 540),
    ("cocrea/a-kansai", None, 260),
    ("cocrea/a-shikoku", None, 280),
    ("cocrea/b-hokkaido", 30, 240),
    ("cocrea/b-tokyo", 40, 320),
    ("cocrea/c-tohoku", 10, 700),
    ("cocrea/d-hokuriku", 9, 800),
    ("haluene/business-h-b", 50, 430),
    ("haluene/business-h-c", 12, 900),
    ("haluene/power-h", 10, 850),
    ("shirokuma/a-chugoku", None, 270),
    ("shirokuma/b-tokyo", 30, 250),
    ("shirokuma/b-chubu", 40, 330),
    ("shirokuma/b-kyushu", 40, 300),
    ("todock/basic-b-standard", 30, 220),
    ("todock/basic-b-kerosene", 40, 290),
    ("todock/tokutoku-m-b-standard", 40, 340),
    ("todock/renewable-b-standard", 30, 210),
    ("todock/basic-c-standard", 8, 560),
)


@dataclass
class SampleContract:
    """A contract, and its customer's habits."""

    row: dict[str, object]
    """Its row in a file of contracts."""
    reading_day: int
    kwh: dict[Month, int]
    """The usage of each month that is billed."""
    is_business: bool
    unpaid_in: set[Month] = field(default_factory=set)
    """The months in which the customer pays nothing. In any other they pay all that they owe."""

    @property
    def supply_point(self) -> str:
        return str(self.row["supply_point"])

    @property
    def retailer(self) -> str:
        return str(self.row["plan"]).partition("/")[0]

    @property
    def method(self) -> str:
        return str(self.row["payment_method"])

    @property
    def kana(self) -> str:
        return str(self.row["customer_kana"])

    @property
    def payer_code(self) -> str:
        return str(self.row["payer_code"])

    def read_on(self, month: Month) -> date:
        return day_of(month, self.reading_day)

    def usage(self, month: Month) -> dict[str, object]:
        return {
            "supply_point": self.supply_point,
            "period_start": self.read_on(month.plus(-1)),
            "period_end": self.read_on(month),
            "kwh": self.kwh[month],
        }


@dataclass
class ProblemCases:
    """The contracts whose last bill does not go out, by the reason."""

    unread: list[SampleContract]
    mistyped: SampleContract
    damaged_by_excel: SampleContract
    unusual: list[SampleContract]
    gappy: SampleContract
    without_index: SampleContract


@dataclass
class Portfolio:
    members: list[SampleContract]
    model_household: SampleContract
    early_leaver: SampleContract
    meter_cheat: SampleContract
    late_payer: SampleContract
    depositor: SampleContract
    refundee: SampleContract
    debtors: list[SampleContract]
    half_hourly: list[SampleContract]
    problem_cases: ProblemCases


def portfolio() -> Portfolio:
    random = Random(2024)
    model = _member(random, 1, "airwater/example-b", 30, 230, method="DIRECT_DEBIT")
    model.kwh[LAST_MONTH] = 230
    leaver = _member(random, 2, "airwater/example-c", 10, 650, since=Month(2024, 7))
    leaver.row["supply_start"] = leaver.row["applied_on"] = leaver.row["bill_from"]
    cheat = _member(random, 3, "haluene/business-h-b", 50, 260)
    late = _member(random, 4, "todock/basic-b-standard", 40, 380, method="DIRECT_DEBIT")
    late.unpaid_in = {LAST_MONTH.plus(-1)}
    depositor = _member(random, 5, "todock/basic-b-standard", 30, 240, method="BANK_TRANSFER")
    depositor.unpaid_in = {LAST_MONTH.plus(-1), LAST_MONTH}
    refundee = _member(random, 6, "todock/basic-b-standard", 30, 200, method="DIRECT_DEBIT")
    del refundee.kwh[LAST_MONTH]
    for member in (depositor, refundee):
        member.row |= {"deposit": 20_000, "deposit_received_on": member.row["bill_from"]}
    home = _member(random, 7, "todock/basic-b-standard", 40, 320)
    shop = _member(random, 8, "haluene/business-h-c", 12, 900)
    # The only one of its retailer in its area, for which stand_ins.csv has no unit price in December.
    without_index = _member(random, 9, "cocrea/b-kyushu", 30, 260)
    # Its bills fall due at the month's end, which fills the ages of arrears that the others skip.
    failing_shop = _member(random, 10, "haluene/business-h-b", 50, 430, method="CARD")
    failing_shop.unpaid_in = set(Month(2024, 9).through(LAST_MONTH))
    named = [model, leaver, cheat, late, depositor, refundee, home, shop, without_index, failing_shop]
    others = [
        _member(random, number, *_OFFERS[number % len(_OFFERS)], since=_joins(number))
        for number in range(len(named) + 1, CONTRACTS + 1)
    ]
    drawn = iter(random.sample(others, len(others)))
    debtors = list(islice(drawn, 8))
    for n, debtor in enumerate(debtors):
        debtor.unpaid_in = set(LAST_MONTH.plus(-(n % 5)).through(LAST_MONTH))
    problem_cases = ProblemCases(
        unread=list(islice(drawn, 3)),
        mistyped=next(drawn),
        damaged_by_excel=next(drawn),
        unusual=list(islice(drawn, 2)),
        gappy=next(drawn),
        without_index=without_index,
    )
    # Haluene's bills fall due at a month's end, so on the last day this one has just been sent a slip.
    slipped = next(one for one in drawn if (one.retailer, one.method) == ("haluene", "BANK_TRANSFER"))
    slipped.unpaid_in = {LAST_MONTH.plus(-1), LAST_MONTH}
    return Portfolio(
        named + others,
        model,
        leaver,
        cheat,
        late,
        depositor,
        refundee,
        debtors,
        [model, home, shop],
        problem_cases,
    )


def _joins(number: int) -> Month:
    """Returns a contract's first bill month. Two in three start at once, and the rest over nine months."""
    return FIRST_MONTH if number % 3 else FIRST_MONTH.plus(1 + number // 3 % 9)


def _member(
    random: Random,
    number: int,
    code: str,
    capacity: int | None,
    usual_kwh: int,
    *,
    since: Month = FIRST_MONTH,
    method: str | None = None,
) -> SampleContract:
    rules = shipped().plan(code).rules
    town, dialling_code = _TOWNS[rules.area]
    is_business = usual_kwh > 500 or code.startswith("haluene")
    names = (_TRADES if is_business else _NAMES).split()
    name, kana = names[(number - 1) % len(names)].split(":")
    reading_day = 1 + (2 + number * 7) % LAST_READING_DAY
    # Shirokuma took applications only from June to August 2023.
    start = date(2023, 7, reading_day)
    if not code.startswith("shirokuma"):
        start = day_of(Month(2023, 5).plus(-random.randrange(20)), reading_day)
    # Air Water's terms came into force in April 2024.
    if code.startswith("airwater"):
        since = max(since, Month(2024, 5))
    row: dict[str, object] = {
        "supply_point": f"{rules.area.code}{number:020}",
        "customer_name": f"見本 {name}",
        "customer_kana": f"ミホン {kana}",
        "customer_number": f"M{number:06}",
        "address": f"{town}見本町{random.randint(1, 9)}-{random.randint(1, 30)}-{random.randint(1, 20)}",
        "phone": f"{dialling_code}-000-{number:04}",
        "email": f"mihon{number}@example.com" if number % 10 != 4 else None,
        "bill_delivery": _DELIVERIES.get(number % 50, "WEB"),
        "plan": code,
        "capacity": capacity,
        "supply_start": start,
        "applied_on": start,
        "bill_from": day_of(since.plus(-1), reading_day),
        "qualifications": " ".join(rules.qualifications.needs) if rules.qualifications else None,
        "reading_group": f"{reading_day:02}",
        "partner": "mihon-agency" if number % 8 == 0 else None,
        "payer_code": f"{number:010}",
        **_payment_details(random, number, f"ミホン {kana}", method),
    }
    season = _NORTHERN_SEASON if rules.area in (Area.HOKKAIDO, Area.TOHOKU) else _SOUTHERN_SEASON
    size = usual_kwh * random.uniform(0.7, 1.3)
    kwh = {m: round(size * season[m.month - 1] * random.gauss(1, 0.05)) for m in since.through(LAST_MONTH)}
    return SampleContract(row, reading_day, kwh, is_business)


def _payment_details(random: Random, number: int, holder: str, method: str | None) -> dict[str, object]:
    method = method or random.choices(("BANK_TRANSFER", "CARD", "DIRECT_DEBIT"), (15, 30, 55))[0]
    if method == "BANK_TRANSFER":
        return {"payment_method": method}
    if method == "CARD":
        return {"payment_method": "CARD", "card_token": f"tok_mihon_{number}"}
    bank, branch = random.choice(_BRANCHES)
    return {
        "payment_method": "DIRECT_DEBIT",
        "bank_code": bank,
        "branch_code": branch,
        "account_number": f"{number:07}",
        "account_holder": holder,
    }
