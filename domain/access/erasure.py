"""When a former customer may be erased, and for how long the books must still name them."""

from datetime import date
from enum import Enum

from domain.months import ONE_DAY, Month
from domain.problems import Cause, ErrorCode, Words

RETENTION_YEARS = 10
"""Seven for copies of qualified invoices; ten for a year with a tax loss, and under the Companies Act."""
_MONTHS_UNTIL_FILED = 15
"""Those years run from the filing date. A business year, and three months to file, cover any year end."""

STILL_OPEN = Cause(
    "still_open",
    ErrorCode.CONFLICT,
    "The customer cannot be erased yet: {contract} has {matter}. Settle that first.",
    "このお客さまの情報はまだ消去できません。契約 {contract} に{matter}があります。先に処理してください。",
)


class OpenMatter(Enum):
    """What prevents an erasure, in the order in which it is usually settled."""

    SUPPLY = Words("supply that has not ended", "終了していない供給")
    BILLING = Words("usage or charges still to be billed", "未請求の使用量または料金")
    COLLECTION = Words("a debit or card charge awaiting its result", "結果待ちの口座振替またはカード請求")
    DEBT = Words("an unpaid invoice", "未払いの請求")
    DEPOSIT = Words("a deposit", "お預かり中の保証金")
    REFUND = Words("money to be refunded", "未返金の金額")


def kept_until(last_entry: date | None, today: date) -> date | None:
    """Returns the last day on which the books must name a customer, or None if that has passed."""
    if last_entry is None:
        return None
    day = Month.of(last_entry).plus(_MONTHS_UNTIL_FILED + 12 * RETENTION_YEARS).first_day - ONE_DAY
    return day if day >= today else None
