"""What a 違約金 was claimed for, so that no matter is penalised twice."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from domain.billing.stored_inputs import Claim
from domain.problems import Cause, ErrorCode

ALREADY_PENALISED = Cause(
    "already_penalised",
    ErrorCode.CONFLICT,
    "The invoice {number} of {day} claimed 違約金 for the same month or the same wheeling charge. "
    "To claim more, or to replace one that was waived, set `again`.",
    "同じ月または同じ託送料金の違約金は、{day} の請求書 {number} で請求済みです。"
    "追加で請求する場合や、免除したものを請求し直す場合は「再度の請求」を指定してください。",
)
PENALISED_TODAY = Cause(
    "penalised_today",
    ErrorCode.CONFLICT,
    "The invoice {number} claimed 違約金 for this wheeling charge today. If there are truly two, assess the "
    "second on another day.",
    "同じ託送料金の違約金を、本日の請求書 {number} で請求済みです。別件は翌日以降に請求してください。",
)
PENALTY_UNDER_WAY = Cause(
    "penalty_under_way",
    ErrorCode.CONFLICT,
    "The job {job} is already invoicing 違約金 for the same month or the same wheeling charge.",
    "同じ月または同じ託送料金の違約金を、ジョブ {job} で請求しているところです。",
)


class Assessed(NamedTuple):
    """An invoice of 違約金."""

    id: int
    contract_id: int
    number: str
    plan: str
    total: int
    issued_on: date
    claims: tuple[Claim, ...]
    waived: bool
    """Whether it was waived in full."""


def same_matter(some: Sequence[Claim], others: Sequence[Claim]) -> bool:
    """Tells whether the claims overlap. A wheeling charge has no month, so it is matched by amount."""
    return not {one.month or one.yen for one in some}.isdisjoint(one.month or one.yen for one in others)


def repeated(earlier: Sequence[Assessed], claims: Sequence[Claim]) -> list[Assessed]:
    return [one for one in earlier if same_matter(one.claims, claims)]


def check_repeat(earlier: Sequence[Assessed], claims: Sequence[Claim], today: date, *, again: bool) -> None:
    """Refuses a claim that repeats an earlier one, unless `again` allows it. `earlier` is oldest first."""
    if not (same := repeated(earlier, claims)):
        return
    last = same[-1]
    if not again:
        raise ALREADY_PENALISED(field="again", number=last.number, day=last.issued_on)
    if claims[0].month is None and last.issued_on == today and not last.waived:
        raise PENALISED_TODAY(field="evaded_wheeling_charge", number=last.number)
