"""The checks on a change of capacity."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from domain.contracts.capacity_history import size_in_kw
from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract, PlanChange
from domain.months import anniversary
from domain.problems import Cause, ErrorCode
from domain.tariffs.catalog import Catalog

SHORT_CAPACITY_NOTICE = Cause(
    "short_capacity_notice",
    ErrorCode.AGAINST_TERMS,
    "A change of capacity needs {days} days' notice; with notice on {notice} the earliest day is {day} "
    "({clause}).",
    "契約容量の変更には{days}日前までの通知が必要です。{notice} の通知では {day} 以降です（{clause}）。",
)
EARLY_REDUCTION = Cause(
    "early_reduction",
    ErrorCode.AGAINST_TERMS,
    "The capacity was set or raised on {since}, so it cannot be lowered before {day} ({clause}).",
    "契約容量は {since} に設定または増加されたため、{day} より前には減らせません（{clause}）。",
)


def capacity_findings(
    catalog: Catalog,
    contract: Contract,
    earlier: Sequence[PlanChange],
    change: PlanChange,
    notice_on: date | None,
) -> Iterator[FailedCheck]:
    """Checks a change of capacity. `notice_on` is None if the retailer demanded the change."""
    plan, capacity, since = contract.first_plan, contract.first_capacity, contract.supply_start
    for one in earlier:
        if size_in_kw(catalog, one.plan, one.capacity) > size_in_kw(catalog, plan, capacity):
            since = one.applied_on or one.from_day
        plan, capacity = one.plan, one.capacity
    before, after = size_in_kw(catalog, plan, capacity), size_in_kw(catalog, change.plan, change.capacity)
    if before == after and (capacity is None) == (change.capacity is None):
        return
    checks = catalog.on(plan, change.asked_on).rules.checks
    notice = checks.capacity_notice
    if notice and notice_on and change.asked_on < (day := notice_on + timedelta(notice.days)):
        yield failed(notice, SHORT_CAPACITY_NOTICE, "on", days=notice.days, notice=notice_on, day=day)
    lowers = capacity is not None and change.capacity is not None and after < before
    early = checks.early_reduction
    if lowers and early and change.asked_on < (day := anniversary(since, early.years)):
        yield failed(early, EARLY_REDUCTION, "capacity", since=since, day=day)
