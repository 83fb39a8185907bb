"""Bills that can be worked out, but that a person should see first. Releasing one lets it through at the
total that was shown, and at no other.
"""

from collections.abc import Sequence
from operator import attrgetter
from statistics import median_low

from domain.billing.rating_input_builder import History
from domain.policy import Policy
from domain.problems import Cause, ErrorCode, Problem
from domain.rating import Charge, RatingInput

RECENT_BILLS = 3
FEWEST_RECENT_BILLS = 2
SMALLEST_UNUSUAL_GAP = 5_000

UNUSUAL_BILL = Cause(
    "unusual_bill",
    ErrorCode.CONFLICT,
    "The bill would be {total:,} yen, where recent ones were about {usual:,}; correct the usage, "
    "or release it.",
    "請求額が {total:,}円になり、直近の約 {usual:,}円と大きく違います。"
    "使用量を訂正するか、保留を解除してください。",
)
MISSING_HALF_HOURS = Cause(
    "missing_half_hours",
    ErrorCode.CONFLICT,
    "{days} days of the period lack half hours; import them, or release the bill at {total:,} yen, split by "
    "days.",
    "期間のうち{days}日分の30分値が欠けています。"
    "取り込むか、保留を解除して、日数按分の {total:,}円で請求してください。",
)
UNPRICED_HALF_HOURS = Cause(
    "unpriced_half_hours",
    ErrorCode.CONFLICT,
    "The plan is priced by the half hour, and {days} days of the period lack metered half hours; import "
    "them, or release the bill at {total:,} yen, with the usage that they leave spread evenly.",
    "30分ごとに料金を計算するプランですが、期間のうち{days}日分の30分値（計量値）が欠けています。"
    "取り込むか、保留を解除して、残りの使用量を均等に配分した {total:,}円で請求してください。",
)
UNUSUAL_AND_INCOMPLETE = Cause(
    "unusual_and_incomplete",
    ErrorCode.CONFLICT,
    "The bill would be {total:,} yen, where recent ones were about {usual:,}, and {days} days lack "
    "half hours; correct the usage, or release it.",
    "請求額が {total:,}円になり、直近の約 {usual:,}円と大きく違ううえ、{days}日分の30分値が欠けています。"
    "使用量を訂正するか、保留を解除してください。",
)
USAGE_WITHDRAWN = Cause(
    "usage_withdrawn",
    ErrorCode.CONFLICT,
    "The grid operator's latest revision no longer gives this usage. Wait for another, agree a figure, or "
    "release the bill at {total:,} yen with no further check.",
    "送配電事業者の最新の更新版に、この使用量がありません。次の更新版を待つか、協定値を登録するか、"
    "保留を解除して {total:,}円のまま（ほかの確認なしで）請求してください。",
)
CHANGED_SINCE_HELD = Cause(
    "changed_since_held",
    ErrorCode.CONFLICT,
    "Its usage or its contract has changed since the bill was held; run the month again to check it afresh.",
    "保留の後に使用量または契約内容が変わりました。請求計算を再実行して、確認し直してください。",
)
RELEASABLE = tuple(
    cause.key
    for cause in (
        UNUSUAL_BILL,
        MISSING_HALF_HOURS,
        UNPRICED_HALF_HOURS,
        UNUSUAL_AND_INCOMPLETE,
        USAGE_WITHDRAWN,
    )
)


def check_holds(
    policy: Policy,
    case: RatingInput,
    charge: Charge,
    history: History,
    recent: Sequence[int],
    released_total: int | None = None,
) -> None:
    """Holds a doubtful bill. A release skips every check, so the hold names all that fail or says so."""
    if charge.total == released_total:
        return
    unpriced = history.unmeasured_days if charge.spread else 0
    days, total = unpriced or history.incomplete_days, charge.total
    if history.usage_withdrawn:
        raise USAGE_WITHDRAWN(total=total)
    if len(recent) >= FEWEST_RECENT_BILLS and _is_far(policy, case, total, usual := median_low(recent)):
        if days:
            raise UNUSUAL_AND_INCOMPLETE(total=total, usual=usual, days=days)
        raise UNUSUAL_BILL(total=total, usual=usual)
    if unpriced:
        raise UNPRICED_HALF_HOURS(days=days, total=total)
    if days:
        raise MISSING_HALF_HOURS(days=days, total=total)


def same_supply(billed: RatingInput | None, now: RatingInput) -> bool:
    """Tells whether only prices can have changed. Whoever settled a repricing has seen that total."""
    supply = attrgetter("kwh", "plan", "capacity", "changes", "period", "supplied_until")
    return billed is not None and supply(billed) == supply(now)


def shown_total(problem: Problem) -> int | None:
    """Returns the total in a hold's message, which is the one that releasing it lets through."""
    total = problem.params.get("total")
    return total if problem.cause.key in RELEASABLE and isinstance(total, int) else None


def _is_far(policy: Policy, case: RatingInput, total: int, usual: int) -> bool:
    high, low = (
        total > usual * policy.unusual_factor,
        total * policy.unusual_factor < usual and not case.is_last,
    )
    return (high or low) and abs(total - usual) >= SMALLEST_UNUSUAL_GAP
