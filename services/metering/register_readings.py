"""Periods from register readings, and what the other ways of working out usage share with them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.contracts import contracts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.metering.apportionment import Weight, weight_of
from domain.metering.explanation import Explanation, Worked, figure
from domain.metering.register_readings import REGISTER_MOVED, MeterReadings, check_follows, from_registers
from domain.metering.usage import MeterPeriod, check_supplied
from domain.months import Month
from domain.periods import check_day, check_quantity
from domain.problems import Cause, ErrorCode
from domain.tariffs.tariff import PlanRules
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.metering.meter_periods import Origin, PeriodGiven, Reading, Recorder

KWH_OR_METERS = Cause(
    "kwh_or_meters",
    ErrorCode.INVALID_INPUT,
    "Give either kwh or meters.",
    "kwh と meters のどちらか一方を指定してください。",
)


@dataclass(kw_only=True)
class ContractPeriod(PeriodGiven):
    contract_id: Id
    """The contract that was supplied."""

    def reading(self, kwh: Decimal) -> Reading:
        return Reading(kwh=kwh, **{f.name: getattr(self, f.name) for f in fields(PeriodGiven)})


@dataclass(kw_only=True)
class LongReading(ContractPeriod):
    kwh: Decimal | None = None
    """All that was used from `periodStart` to `periodEnd`."""
    meters: list[MeterReadings] | None = None
    """Or the registers on those days."""


class Site(NamedTuple):
    """A locked contract, with its periods from a request's first day on."""

    contract: Contract
    rules: PlanRules
    recorder: Recorder

    @classmethod
    async def open(cls, work: UnitOfWork, request: ContractPeriod) -> "Site":
        check_day(request.period_start, "period_start")
        check_day(request.period_end, "period_end")
        contract = await work.lock_contract(request.contract_id)
        rules = work.catalog.on(contract.plan, max(request.period_start, contract.supply_start)).rules
        return cls(contract, rules, await Recorder.open(work, {contract.id: request.period_start}, 2))

    @property
    def periods(self) -> list[MeterPeriod]:
        return self.recorder.periods_of(self.contract)

    def starting(self, day: date) -> MeterPeriod | None:
        return next((period for period in self.periods if period.period_start == day), None)

    def outline(self, start: date, end: date, month: Month | None = None) -> MeterPeriod:
        """A period as it would be recorded, before its usage is known."""
        period = self.recorder.bounds(self.contract, start, end, month).billed
        check_supplied(self.contract, period)
        return MeterPeriod(0, self.contract.id, 0, start, period.end, period.bill_month, Decimal(0))

    async def weights(self, periods: Sequence[MeterPeriod]) -> list[Weight]:
        work, key = self.recorder.work, self.contract.id
        changes = await contracts.changes_of_one(work.conn, key)
        return [weight_of(work.catalog, self.contract, period, changes) for period in periods]

    def read(self, meters: Sequence[MeterReadings], request: ContractPeriod) -> Worked:
        rule = self.rules.metering.registers
        plain = request.without_smart_meter
        old = self.starting(request.period_start)
        if plain is None and old:
            plain = old.without_smart_meter
        worked = from_registers(meters, whole=bool(rule and rule.whole_on_plain_meters and plain))
        before = next((p for p in self.periods if p.period_end == request.period_start), None)
        check_follows(before.register if before else None, meters[0])
        return worked

    def measured(self, request: LongReading) -> Worked:
        """Returns the kWh, given or read from registers, with any sentence to put before the working."""
        if request.meters is not None and request.kwh is None:
            kwh, text = self.read(request.meters, request)
            return Worked(kwh, f"{text}。")
        if request.kwh is None or request.meters is not None:
            raise KWH_OR_METERS(field="kwh")
        check_quantity(request.kwh, "kwh")
        return Worked(request.kwh, "")

    async def save(
        self, reading: Reading, origin: Origin, read: "RecordReadings | LongReading | None" = None
    ) -> MeterPeriod:
        """Records a request's last period, and saves it with any before it."""
        old = self.starting(reading.period_start)
        register = read.meters[-1].current if read and read.meters else None
        period = self.recorder.record(self.contract, reading, origin._replace(register=register))
        await self.recorder.save()
        if read and read.meters:
            await self.recorder.work.close_flags([self._key(read.period_start)])
        if old:
            self._flag_if_moved(old, register)
        return period

    def _flag_if_moved(self, old: MeterPeriod, now: Decimal | None) -> None:
        """Flags a changed reading that the next period builds on. Refusing would make it uncorrectable."""
        built_on = any(p.register is not None and p.number > old.number for p in self.periods)
        if built_on and old.register is not None and now is not None and now != old.register:
            problem = REGISTER_MOVED.problem(day=old.period_end, was=figure(old.register), now=figure(now))
            self.recorder.work.flag(self.contract.id, problem, key=self._key(old.period_end))

    def _key(self, day: date) -> str:
        return f"{self.contract.id} register {day}"


@api_input("RecordReadingsInput")
class RecordReadings(ContractPeriod):
    """A period's register readings."""

    meters: list[MeterReadings]
    """One, or each of them in the order fitted where the meter was exchanged."""


@command(Right.OPERATE, "record_readings")
async def record_readings(work: UnitOfWork, request: RecordReadings) -> Id:
    """Records a meter period from its register readings. Recording the same period again corrects it."""
    site = await Site.open(work, request)
    (kwh, text), rule = site.read(request.meters, request), site.rules.metering.registers
    working = Explanation(text, rule.clause, bool(rule.assumed)) if rule else Explanation(text)
    return Kind.METER_PERIOD.id((await site.save(request.reading(kwh), Origin(working=working), request)).id)
