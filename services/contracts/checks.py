"""Helpers for the contract checks: reading other contracts in bulk, and recording overrides and flags."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from db.billing import issuers
from db.contracts import checks, contracts
from db.core.connection import lock
from db.core.records import grouped
from db.metering import periods
from domain.access.rights import EVERYTHING, Right, Scope
from domain.contracts.applications import history_failures, method_failures
from domain.contracts.checks import LONGEST_REASON, FailedCheck, Override, enforce
from domain.contracts.contract import Contract
from domain.contracts.site_limit import Occupant, site_failures
from domain.jobs.job import in_words
from domain.problems import Words
from domain.tariffs.catalog import Catalog
from domain.tariffs.check_rules import Outcome
from domain.tariffs.tariff import Plan
from domain.texts import optional_text
from services.core.runtime import UnitOfWork

_DEMAND_PERIODS = 36


@dataclass(kw_only=True)
class Overridable:
    override_reason: str | None = None
    """Why the checks that allow it are set aside. Only staff may give one; it is kept in `overrides`."""


class CheckResult(NamedTuple):
    """The failed checks of one contract's request, and the operator's override reason, if any."""

    contract_id: int
    failures: Sequence[FailedCheck]
    reason: str | None


def override_reason(work: UnitOfWork, request: Overridable) -> str | None:
    reason = optional_text(request.override_reason, "override_reason", LONGEST_REASON)
    if reason:
        work.caller.require(Right.OPERATE, "override_reason")
    return reason


def staff_only(work: UnitOfWork, request: object, *fields: str) -> None:
    for field in fields:
        if getattr(request, field) is not None:
            work.caller.require(Right.OPERATE, field)


def check_not_backdated(work: UnitOfWork, day: date) -> None:
    """Refuses an ending or a change on a day that has passed, unless staff ask for it."""
    if day < work.today:
        what = Words(f"ask for a day before today ({day})", f"本日より前の日付（{day}）の指定")
        work.caller.require(Right.OPERATE, "on", what)


def check_scope(work: UnitOfWork, *, preview: bool) -> Scope:
    """Returns the scope of a check: every contract, or only the caller's own for a preview."""
    return work.scope if preview else EVERYTHING


async def record(work: UnitOfWork, passed: Iterable[CheckResult]) -> None:
    """Keeps the overrides and raises the flags of requests that have gone ahead."""
    overrides, by = [], str(work.caller)
    for contract_id, failures, reason in passed:
        for outcome, problem in failures:
            if outcome is Outcome.FLAG:
                work.flag(contract_id, problem)
            else:
                assert reason
                key, words = problem.cause.key, Words(*in_words(problem))
                overrides.append(
                    Override(0, contract_id, key, problem.clause or "", words, reason, by, work.today)
                )
    await checks.OVERRIDES.insert(work.conn, overrides)


async def enforce_and_record(
    work: UnitOfWork, contract_id: int, failures: Sequence[FailedCheck], reason: str | None
) -> None:
    enforce(failures, reason)
    await record(work, [CheckResult(contract_id, failures, reason)])


async def assigned_retailers(work: UnitOfWork) -> set[str]:
    return {retailer for retailer, issuer in (await issuers.current(work.conn)).items() if issuer.creditor}


async def occupants(work: UnitOfWork, sites: Collection[str], *, preview: bool) -> dict[str, list[Occupant]]:
    """Returns the contracts by site. It locks, or two requests could each fit the limit but not both."""
    if not sites:
        return {}
    if not preview:
        await lock(work.conn, "sites")
    there = await checks.at_sites(work.conn, check_scope(work, preview=preview), list(sites))
    return grouped(await as_occupants(work, there), lambda occupant: occupant.contract.site or "")


async def as_occupants(work: UnitOfWork, there: Sequence[Contract]) -> list[Occupant]:
    ids = [contract.id for contract in there]
    changes = await contracts.changes_of(work.conn, ids)
    read = await periods.latest(work.conn, ids, _DEMAND_PERIODS)
    return [
        Occupant(
            contract,
            changes.get(contract.id, ()),
            [p.max_demand_kw for p in read.get(contract.id, ()) if p.max_demand_kw is not None],
        )
        for contract in there
    ]


async def failures_at_site(work: UnitOfWork, contract: Contract, day: date) -> list[FailedCheck]:
    """Checks the site's limit for a contract that joins it, or stays on at it, from a day."""
    if not contract.site:
        return []
    others = (await occupants(work, [contract.site], preview=False)).get(contract.site, ())
    (own,) = await as_occupants(work, [contract])
    plan, load = work.catalog.on(contract.plan, day), own.most_from(work.catalog, day)
    return list(site_failures(work.catalog, plan, contract, load, day, others))


_Account = tuple[int, str]
"""A customer id and a retailer."""


@dataclass
class ApplicationContext:
    catalog: Catalog
    assigned: set[str]
    sites: dict[str, list[Occupant]]
    owing: set[_Account]
    left_on: dict[_Account, list[date]]

    @classmethod
    async def of(
        cls,
        work: UnitOfWork,
        customer_ids: Sequence[int],
        sites: Sequence[str | None],
        *,
        preview: bool = False,
    ) -> "ApplicationContext":
        scope, left_on, owing = (
            check_scope(work, preview=preview),
            dict[_Account, list[date]](),
            set[_Account](),
        )
        if customer_ids:
            for one in await checks.overdue_of(work.conn, scope, customer_ids, work.today):
                owing.add((one.customer_id, one.retailer))
            for one in await checks.left_for_other_terms(work.conn, scope, customer_ids):
                assert one.supply_end
                left_on.setdefault((one.customer_id, one.retailer), []).append(one.supply_end)
        there = await occupants(work, {site for site in sites if site}, preview=preview)
        return cls(work.catalog, await assigned_retailers(work), there, owing, left_on)

    def failures(self, plan: Plan, contract: Contract) -> Iterator[FailedCheck]:
        account = (contract.customer_id, contract.retailer)
        yield from method_failures(plan, contract.payment_method, self.assigned)
        yield from history_failures(plan, contract, account in self.owing, self.left_on.get(account, ()))
        if contract.site and (others := self.sites.get(contract.site)):
            load = Occupant(contract).load(plan, contract.capacity)
            yield from site_failures(self.catalog, plan, contract, load, contract.supply_start, others)

    def admit(self, contract: Contract) -> None:
        """Adds a contract to its site, so that later applications are checked against it too."""
        if contract.site:
            self.sites.setdefault(contract.site, []).append(Occupant(contract))
