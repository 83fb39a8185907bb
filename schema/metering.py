"""Meter periods and half-hourly usage."""

from datetime import date, datetime
from decimal import Decimal

from domain.access.rights import Right
from domain.ids import Kind
from domain.metering.usage import UsageBasis
from domain.months import Month
from resolvers import metering
from schema.kit import Payload, field, mutation, output
from schema.tariffs.plans import Quote
from services.metering import agreed_usage, meter_periods, missed_readings, register_readings

READ = Right.READ_CONTRACTS


@output(READ)
class UsageWorking:
    """How some usage was arrived at."""

    text: str
    """The sum, in Japanese."""
    clause: str | None
    """Where the terms say so, if they do."""
    assumed: bool
    """Whether it depends on a setting that the terms do not give."""


@output(READ, Kind.METER_PERIOD)
class MeterPeriod:
    """The days from one reading to the next (検針期間)."""

    number: int
    """1 for the period in which supply started."""
    period_start: date
    """The previous reading day, which is billed."""
    period_end: date
    """This reading day, which is not."""
    entered_end: date | None
    """The end that it was entered with, where it is a last period that has been widened to `periodEnd`."""
    bill_month: Month
    """The month that it is billed as, which chooses every index."""
    kwh: Decimal | None
    """As metered, before rounding."""
    max_demand_kw: Decimal | None
    """Its highest demand."""
    basis: UsageBasis
    """Where its kWh came from."""
    working: UsageWorking | None
    """Null where the kWh came as a plain figure."""
    billed_estimate: Decimal | None
    """The estimate that its invoice billed, once `kwh` has replaced it; a later bill has the difference."""
    without_smart_meter: bool
    """Whether its usage is spread evenly over the half hours that were not measured."""


@output(READ)
class MeterPeriodPayload(Payload):
    """The result of recording usage."""

    meter_period: MeterPeriod | None = field(metering.period_made)
    """Null if it was refused."""


@output(READ)
class UsagePoint:
    """The usage of a half hour, a day or a month."""

    start: datetime
    """When it starts, in Japan's time. A month that the range cuts starts with the range."""
    kwh: Decimal | None
    """The sum of the half hours that are known; null if none is."""
    provisional: bool
    """Whether any of them is provisional, and so is not what will be billed."""
    complete: bool
    """Whether every half hour is known."""


@output(READ)
class BillSoFar:
    """An estimate of the running period's bill, on the latest known indexes, without fees or refunds."""

    period_start: date
    """The previous reading day."""
    period_end: date
    """The next one, as scheduled or else a month on."""
    through: date
    """The last day that has usage."""
    kwh: Decimal
    """The usage known so far, provisional or confirmed."""
    bill: Quote
    """The period's bill if nothing more were used."""
    projected_kwh: Decimal
    """The period's usage if it goes on at the same rate."""
    projected_bill: Quote
    """The bill for that."""


@output(None)
class MeteringQueries:
    usage: list[UsagePoint] | None = field(metering.usage, READ, cost=1_000)
    """Every point of a range: up to 93 days by half hour, 1,100 by day or 3,660 by month."""
    bill_so_far: BillSoFar | None = field(metering.bill_so_far, READ, cost=2_000)
    """Null until the running period has half-hourly usage."""


@output(None)
class MeteringMutations:
    record_readings: MeterPeriodPayload = mutation(register_readings.record_readings)
    estimate_usage: MeterPeriodPayload = mutation(missed_readings.estimate_usage)
    settle_estimates: MeterPeriodPayload = mutation(missed_readings.settle_estimates)
    record_skipped_reading: MeterPeriodPayload = mutation(missed_readings.record_skipped_reading)
    agree_usage: MeterPeriodPayload = mutation(agreed_usage.agree_usage)
    record_usage: MeterPeriodPayload = mutation(meter_periods.record_usage)
