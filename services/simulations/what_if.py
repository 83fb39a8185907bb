"""What if: issued bills rated again under a draft tariff, or at other fuel and spot prices."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import zip_longest
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from db.contracts.contracts import CONTRACTS
from db.core.records import grouped
from db.core.repository import Where
from db.metering.periods import PERIODS
from db.simulations import what_ifs
from db.tariffs.tariffs import TARIFF_VERSIONS
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.billing.invoice import Invoice
from domain.billing.prices import Prices
from domain.billing.rating_input_builder import supplied_days
from domain.ids import Id
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.money import ZERO
from domain.months import Month
from domain.periods import check_months, check_range
from domain.problems import Cause, ErrorCode, Refusal
from domain.rating import Charge, RatingInput
from domain.simulations.what_if import Scenario, SupposedIndex, band_of
from domain.tariffs.tariff import Tariff
from services.billing.histories import histories
from services.billing.prices import current_prices, recorded_prices
from services.billing.spike_refunds import RefundUnits
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Progress, Run
from services.jobs.repeats import start_or_join

MAX_MONTHS = 36
MAX_SUPPOSED = 50
_SUPPOSED = TypeAdapter(list[SupposedIndex])

NOTHING_SUPPOSED = Cause(
    "nothing_supposed",
    ErrorCode.INVALID_INPUT,
    "Give a tariff, other fuel or spot prices, or both.",
    "料金表か、燃料価格・スポット価格の変更を指定してください。",
)


@api_input("StartWhatIfInput")
class StartWhatIf:
    """The bill months to rate again, and what to suppose."""

    from_month: Month
    """The first bill month."""
    to_month: Month
    """The last bill month, included; at most 36 in all."""
    tariff_id: Id | None = None
    """A stored version, such as a draft. It rates every period of its plans, whatever its start."""
    indexes: list[SupposedIndex] | None = None
    """Other fuel or spot prices; at most 50."""


@command(Right.OPERATE, "start_what_if")
async def start_what_if(work: UnitOfWork, request: StartWhatIf) -> Id:
    """Rates the months' issued bills again under a tariff or other prices, and changes nothing."""
    check_months(request.from_month, request.to_month, MAX_MONTHS)
    supposed = request.indexes or []
    if not (request.tariff_id or supposed):
        raise NOTHING_SUPPOSED()
    check_range(len(supposed), "indexes", 0, MAX_SUPPOSED)
    for one in supposed:
        one.check(work.catalog.retailers)
    counting = [one for at, one in enumerate(supposed, 1) if not any(map(one.gives_way_to, supposed[at:]))]
    params = vars(request) | {"indexes": [vars(one) for one in counting]}
    if request.tariff_id is not None:
        heading = (await TARIFF_VERSIONS.get(work.conn, work.scope, request.tariff_id)).tariff.heading
        params["tariff"] = f"{heading.name} {heading.version}"
    return await start_or_join(work, JobKind.WHAT_IF, StepName.WHAT_IF_SPLIT, params)


class _Rerated(NamedTuple):
    bill: Invoice
    before: int
    after: int
    spread: bool


async def rate_again(
    work: UnitOfWork, run: Run, first: Month, last: Month, wanted: Where, progress: Progress
) -> None:
    conn, tariff_id = work.conn, run.params["tariff_id"]
    bills = await what_ifs.BILLS.find(conn, EVERYTHING, wanted)
    draft = (await TARIFF_VERSIONS.get(conn, EVERYTHING, tariff_id)).tariff if tariff_id else None
    cases = {bill.id: case for bill in bills if (case := bill.inputs.case)}
    if draft:
        await _add_unrecorded(work, draft, bills, cases)
    catalog = work.catalog.trying(draft) if draft else work.catalog
    plans = {code for case in cases.values() for code in _plans_of(case)}
    current = await current_prices(conn, catalog, first, last, plans)
    scenario = Scenario(current.indexes, _read(run.params["indexes"]))
    supposed = _ScenarioRater(draft, scenario, RefundUnits(work, fixing=False))
    recorded = await recorded_prices(conn, bills)
    deferred = await what_ifs.deferred(conn, [bill.contract_id for bill in bills])
    rerated = []
    for bill in bills:
        case = cases[bill.id]
        try:
            charge = await supposed.rate(case, recorded[bill.id])
        except Refusal as refusal:
            progress.problems.append(NewJobProblem(refusal.problem, bill.contract_id))
            continue
        before = _arising(bill.charge, case, deferred.get(bill.period_id or 0, ZERO))
        after = _arising(charge.total, case, sum((share.amount for share in charge.deferred), ZERO))
        rerated.append(_Rerated(bill, before, after, charge.spread))
    await _report(work, run.task.job_id, rerated, progress)


async def _add_unrecorded(
    work: UnitOfWork, draft: Tariff, bills: Sequence[Invoice], cases: dict[int, RatingInput]
) -> None:
    """Adds half hours and the payment method, which an invoice records only if its tariff used them."""
    needy = {
        code
        for code, plan in draft.plans.items()
        if plan.rules.energy.by_half_hour or plan.rules.conditionals
    }
    lacking = {bill.period_id or 0: bill for bill in bills if not needy.isdisjoint(_plans_of(cases[bill.id]))}
    periods = await PERIODS.by_ids(work.conn, EVERYTHING, list(lacking))
    contracts = await CONTRACTS.by_ids(work.conn, EVERYTHING, [one.contract_id for one in periods.values()])
    for turn in zip_longest(*grouped(periods.values(), lambda period: period.contract_id).values()):
        taken = [period for period in turn if period]
        known = await histories(work, contracts, taken, any_plan=True)
        for period in taken:
            history, case = known[period.contract_id], cases[lacking[period.id].id]
            days = supplied_days(contracts[period.contract_id], period)
            same_days = days == (case.supplied_from, case.supplied_until)
            cases[lacking[period.id].id] = replace(
                case,
                half_hours=case.half_hours or (history.half_hours if same_days else None),
                payment_method=case.payment_method or history.payment_method,
            )


def _plans_of(case: RatingInput) -> set[str]:
    return {case.plan, *(change.plan for change in case.changes)}


def _read(stored: Sequence[dict[str, Any]]) -> list[SupposedIndex]:
    return _SUPPOSED.validate_python(
        [
            one | {key: one[key] and Month.parse(one[key]) for key in ("from_month", "to_month")}
            for one in stored
        ]
    )


def _arising(total: int, case: RatingInput, deferred: Decimal) -> int:
    """Returns a bill's charge with any spread amounts counted in the month of their usage."""
    return total + int(deferred - sum(owed.amount for owed in case.instalments))


@dataclass
class _ScenarioRater:
    draft: Tariff | None
    scenario: Scenario
    refunds: RefundUnits
    _prices: dict[Prices, Prices] = field(default_factory=dict)

    async def rate(self, case: RatingInput, recorded: Prices) -> Charge:
        if (prices := self._prices.get(recorded)) is None:
            catalog = recorded.catalog.trying(self.draft) if self.draft else recorded.catalog
            prices = self._prices[recorded] = Prices(catalog, self.scenario.over(recorded.indexes))
        return (await self.refunds.rate(prices, case))[1]


async def _report(work: UnitOfWork, job_id: int, rerated: Sequence[_Rerated], progress: Progress) -> None:
    """Records a batch's totals and changed contracts. A batch has all the bills of its contracts."""
    months: dict[Month | None, Counter[str]] = defaultdict(Counter)
    plans: dict[str, Counter[str]] = defaultdict(Counter)
    for bill, before, after, _ in rerated:
        for sums in (months[bill.bill_month], plans[bill.plan]):
            sums["bills"] += 1
            sums["before"] += before
            sums["after"] += after
    changes, by_contract = [], grouped(rerated, lambda one: one.bill.contract_id)
    for key, own in by_contract.items():
        before, after = sum(one.before for one in own), sum(one.after for one in own)
        if before != after:
            latest = max(own, key=lambda one: one.bill.period_id or 0)
            changes.append((key, latest.bill.plan, len(own), before, after))
    await what_ifs.add(work.conn, job_id, changes)
    progress.done = len(rerated)
    progress.add(
        {
            "months": {str(month): sums for month, sums in months.items()},
            "plans": plans,
            "bands": Counter(str(band_of(before, after)) for *_, before, after in changes),
            "without_half_hours": sum(one.spread for one in rerated),
            "unchanged": len(by_contract) - len(changes),
        }
    )
