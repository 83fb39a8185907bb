"""Every known version of every retailer's terms, and which one applies."""

from collections.abc import Iterable
from datetime import date
from functools import cache, cached_property, lru_cache

from domain.months import ONE_DAY, Month
from domain.problems import Cause, ErrorCode, Refusal
from domain.tariffs.confirmations import NONE_CONFIRMED, AssumedSetting, Confirmations, assumed_settings
from domain.tariffs.layers import shipped_sources
from domain.tariffs.parser import parse_tariff
from domain.tariffs.tariff import Plan, Tariff

UNKNOWN_PLAN = Cause(
    "unknown_plan",
    ErrorCode.NOT_FOUND,
    "There is no plan {plan!r}; `yakkan plans` and the `plans` query list them.",
    "「{plan}」というプランはありません。プランの一覧を確認してください。",
)
UNKNOWN_RETAILER = Cause(
    "unknown_retailer",
    ErrorCode.NOT_FOUND,
    "There is no retailer {retailer!r}; use one of {known}.",
    "「{retailer}」という小売事業者はありません。{known} のいずれかを指定してください。",
)
UNKNOWN_VERSION = Cause(
    "unknown_version",
    ErrorCode.NOT_FOUND,
    "The plan {plan} has no version {version!r}; its `versions` field lists them.",
    "プラン {plan} に版「{version}」はありません。",
)
NOT_IN_FORCE = Cause(
    "not_in_force",
    ErrorCode.AGAINST_TERMS,
    "The terms of {plan} apply only from {start} ({clause}).",
    "プラン {plan} の約款は {start} から適用されます（{clause}）。",
)
PLAN_DROPPED = Cause(
    "plan_dropped",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} is not in version {version} of the terms, which applies from {start} ({clause}).",
    "プラン {plan} は、{start} から適用される約款（版「{version}」）にはありません（{clause}）。",
)


class Catalog:
    def __init__(
        self, tariffs: Iterable[Tariff], own: Iterable[Tariff] = (), on_trial: Tariff | None = None
    ) -> None:
        """Ranks the versions. Of those that have started, `own` ones win, then the one with the latest
        start, then the one given last."""
        self._given, self._own, self._on_trial = list(tariffs), list(own), on_trial
        self.confirmations, self.as_written = NONE_CONFIRMED, self
        """`as_written` is this catalog before `confirming`."""
        ranked = [*_by_start(self._given), *_by_start(self._own), *([on_trial] if on_trial else [])]
        self.tariffs = sorted(ranked, key=lambda tariff: tariff.heading.retailer)
        self._latest = {tariff.heading.retailer: tariff for tariff in self.tariffs}
        self._versions: dict[str, list[Plan]] = {}
        self._dropped_by: dict[Plan, list[Tariff]] = {}
        """The later versions that lack a plan, up to the next that has it."""
        for tariff in self.tariffs:
            for known in self.plans(tariff.heading.retailer) if tariff is not on_trial else ():
                if known.code not in tariff.plans:
                    self._dropped_by.setdefault(known, []).append(tariff)
            for code, plan in tariff.plans.items():
                self._versions.setdefault(code, []).insert(0, plan)
        self._on = lru_cache(maxsize=4_096)(self._governing_on)

    def publishing(self, tariff: Tariff) -> "Catalog":
        return Catalog(self._given, [*self._own, tariff])

    def trying(self, tariff: Tariff) -> "Catalog":
        """Returns a catalog in which this version bills every period of its plans, whatever its start."""
        return Catalog(self._given, self._own, tariff)

    def confirming(self, confirmations: Confirmations) -> "Catalog":
        """Returns a catalog whose plans no longer mark these assumptions. They give the same figures."""
        written, apply = self.as_written, confirmations.applied_to
        if not confirmations.last_id:
            return written
        on_trial = written._on_trial and apply(written._on_trial)
        confirmed = Catalog(map(apply, written._given), map(apply, written._own), on_trial)
        confirmed.confirmations, confirmed.as_written = confirmations, written
        return confirmed

    @cached_property
    def assumed_settings(self) -> list[AssumedSetting]:
        return assumed_settings(self.as_written.tariffs, self.confirmations)

    def settings_in_use(self, codes: Iterable[str], month: Month) -> list[AssumedSetting]:
        """Returns the assumed settings that these plans have in this bill month or a later one."""
        known = set(codes) & {plan.code for plan in self.plans()}
        used = {plan for code in known for plan in self.as_written.versions_from(code, month)}
        return [
            one for one in self.assumed_settings if not used.isdisjoint(one.unconfirmed_plans or one.plans)
        ]

    @property
    def retailers(self) -> list[str]:
        return list(self._latest)

    def tariff(self, retailer: str) -> Tariff:
        """Returns the retailer's latest version."""
        if retailer not in self._latest:
            raise UNKNOWN_RETAILER(field="retailer", retailer=retailer[:60], known=", ".join(self._latest))
        return self._latest[retailer]

    def versions(self, retailer: str) -> list[Tariff]:
        """Returns the retailer's versions, each of which takes over from those before it."""
        return [tariff for tariff in self.tariffs if tariff.heading.retailer == retailer]

    def offered(self, retailer: str | None = None) -> list[Plan]:
        """Returns the plans that no version has dropped."""
        return [plan for plan in self.plans(retailer) if plan not in self._dropped_by]

    def check_offered(self, code: str, day: date) -> None:
        """Refuses a plan that the version of that day, or any later one, has dropped."""
        versions = self.every_version(code)
        for plan in versions[: versions.index(self.on(code, day)) + 1]:
            if plan in self._dropped_by:
                raise _dropped(code, self._dropped_by[plan][0])

    def is_new(self, code: str) -> bool:
        """Tells whether the plan was added after the retailer's first version."""
        return code not in self.versions(self.plan(code).retailer)[0].plans

    def plans(self, retailer: str | None = None) -> list[Plan]:
        latest = (versions[0] for versions in self._versions.values())
        return [plan for plan in latest if retailer in (None, plan.retailer)]

    def plan(self, code: str) -> Plan:
        """Returns the plan in the latest version that has it."""
        return self.every_version(code)[0]

    def in_force(self, code: str, supplied_from: date, supplied_until: date, bill_month: Month) -> Plan:
        """Returns the plan in the version that bills these days. A retailer's plans share that version."""
        versions = self.every_version(code)
        for plan in versions:
            for later in self._dropped_by.get(plan, ()):
                if self._covers(later, supplied_from, supplied_until, bill_month):
                    raise _dropped(code, later)
            if self._covers(plan.tariff, supplied_from, supplied_until, bill_month):
                return plan
        first = _by_start(plan.tariff for plan in versions)[0].heading.in_force
        start = first.from_bill_month or first.from_day
        raise NOT_IN_FORCE(field="period_start", clause=first.clause, plan=code, start=start)

    def on(self, code: str, day: date) -> Plan:
        """Returns the plan in the version that governs a day, or in the first if none did yet."""
        return self._on(code, day)

    def _governing_on(self, code: str, day: date) -> Plan:
        return self.governing(code, day, day + ONE_DAY, Month.of(day))

    def for_bills_of(self, code: str, month: Month) -> Plan:
        """Returns the plan in the version for a whole bill month, taken to be read on the 1st."""
        return self.governing(code, month.plus(-1).first_day, month.first_day, month)

    def billing(self, code: str, month: Month) -> list[Plan]:
        """Returns the plan in each version that may bill some days of a bill month's ordinary periods."""
        versions, first = self.every_version(code), month.plus(-1).first_day
        earliest = self.governing(code, first, first + ONE_DAY, month)
        last = month.plus(1).first_day - ONE_DAY
        return [
            plan
            for plan in versions[: versions.index(earliest) + 1]
            if plan is earliest or self._covers(plan.tariff, month.first_day, last, month)
        ]

    def versions_from(self, code: str, month: Month) -> list[Plan]:
        """Returns the plan in each version that bills this bill month or a later one."""
        versions = self.every_version(code)
        return versions[: versions.index(self.for_bills_of(code, month)) + 1]

    def governing(self, code: str, first: date, until: date, month: Month) -> Plan:
        """Returns what `in_force` does, but takes the nearest version for days that none bills."""
        versions = self.every_version(code)
        started = (plan for plan in versions if self._covers(plan.tariff, first, until, month))
        return next(started, versions[-1])

    def _covers(self, tariff: Tariff, first: date, until: date, month: Month) -> bool:
        return tariff is self._on_trial or tariff.heading.in_force.covers(first, until, month)

    def every_version(self, code: str) -> list[Plan]:
        if code not in self._versions:
            raise UNKNOWN_PLAN(field="plan", plan=code[:80])
        return self._versions[code]


def _dropped(code: str, tariff: Tariff) -> Refusal:
    rule, version = tariff.heading.in_force, tariff.heading.version
    start = rule.from_bill_month or rule.from_day
    return PLAN_DROPPED(field="plan", clause=rule.clause, plan=code, version=version, start=start)


def _by_start(tariffs: Iterable[Tariff]) -> list[Tariff]:
    return sorted(tariffs, key=lambda tariff: tariff.heading.in_force.start)


@cache
def shipped() -> Catalog:
    """Returns the tariffs that come with Yakkan."""
    return Catalog(map(parse_tariff, shipped_sources().values()))
