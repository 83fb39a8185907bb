"""The report of unbilled revenue, with its method."""

from collections.abc import Sequence

from domain.accounting.reports.report import (
    CONTRACTS,
    KWH,
    RETAILER,
    Cell,
    Comparison,
    Contents,
    groups,
    half_up,
    summed_table,
)
from domain.accounting.unbilled import Unbilled, UsageSource, total
from domain.problems import Words

_SOURCES = {
    UsageSource.HALF_HOURS: Words("Half hours", "30分値"),
    UsageSource.READING: Words("A reading, shared out by days", "検針値の日割り"),
    UsageSource.LAST_BILL: Words("The last bill's daily mean", "直近の請求の1日平均"),
    UsageSource.PLAN_MEAN: Words("The plan's daily mean", "同じプランの1日平均"),
}
_DAYS, _YEN = Words("Days", "延べ日数"), Words("Yen, with tax", "金額（税込、円）")
_METHOD = (
    Words(
        "This estimates the days that had been supplied by the month's end and not invoiced by then. A "
        "period that was read within the month takes its reading. Any other day takes its half hours if it "
        "has all 48, or else its share of a later reading, or else the last bill's daily mean.",
        "月末までに供給し、月末時点で未請求だった日の見積りです。月内に検針済みの期間は検針値を使います。"
        "それ以外の日は、48コマがそろっていれば30分値、なければ後の検針値の日割り、"
        "それもなければ直近の請求の1日平均を使います。",
    ),
    Words(
        "Prices come from that bill: its basic or minimum charge by the day, and the rest by the kWh, "
        "with that month's fuel adjustment, levy and subsidy. A contract that had no bill takes its first "
        "one since, or else the mean of its plan.",
        "単価は直近の請求によります。基本料金・最低料金は日割り、その他は1kWhあたりの平均とし、"
        "その月の燃料費調整額、再エネ賦課金、補助金を含みます。"
        "請求のなかった契約は、その後の最初の請求、それもなければ同じプランの平均を使います。",
    ),
)
_NOT_YET = Words("It has not been worked out for this month yet.", "この月はまだ計算していません。")
_STALE = Words(
    "The entry in the books comes from an earlier estimate. While the month is open, you can undo it and "
    "post this one.",
    "計上済みの仕訳は以前の見積りによるものです。月を締める前なら、取り消して計上し直せます。",
)


def unbilled(sums: Sequence[Unbilled] | None, posted: int) -> Contents:
    """`sums` is None if the month has no estimate. `posted` is the balance in the trial balance."""
    if sums is None:
        return Contents([_NOT_YET, *_METHOD], [], [])

    def figures(own: Sequence[Unbilled]) -> list[Cell]:
        return [sum(one.days for one in own), half_up(sum(one.kwh or 0 for one in own), 1), total(own)]

    priced = [one for one in sums if one.yen is not None]
    retailers = groups(priced, lambda one: one.plan.partition("/")[0])
    sources, unpriced = groups(priced, lambda one: one.source), [one for one in sums if one.yen is None]
    tables = [
        summed_table(
            Words("By retailer", "小売事業者別"),
            [RETAILER],
            [CONTRACTS, _DAYS, KWH, _YEN],
            [
                [key, sum(one.contracts for one in own), *figures(own)]
                for key, own in sorted(retailers.items())
            ],
        ),
        summed_table(
            Words("By the source of the usage", "使用量の根拠別"),
            [Words("Source", "根拠")],
            [_DAYS, KWH, _YEN],
            [[name, *figures(sources[key])] for key, name in _SOURCES.items() if key in sources],
        ),
    ]
    if unpriced:
        title = Words(
            "Left out, as the plan has no bill to give a price", "請求実績がなく、見積りに含めていない契約"
        )
        rows: list[list[Cell]] = [
            [plan, sum(one.contracts for one in own), sum(one.days for one in own)]
            for plan, own in groups(unpriced, lambda one: one.plan).items()
        ]
        tables.append(summed_table(title, [Words("Plan", "プラン")], [CONTRACTS, _DAYS], rows))
    name = Words("Unbilled revenue in the trial balance, yen", "試算表の未請求売上（円）")
    agreed = [Comparison(name, total(sums), posted)] if posted else []
    return Contents([*([_STALE] if agreed and agreed[0].difference else []), *_METHOD], tables, agreed)
