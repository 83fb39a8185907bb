"""Meter periods and half-hourly usage."""

from datetime import date
from typing import Annotated

import strawberry

from db.contracts.contracts import CONTRACTS
from db.metering import expected_readings
from db.metering.periods import BY_START, PERIODS
from domain.billing.invoice import Invoice
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.metering.usage import UsageBasis
from domain.months import Month
from resolvers.core.context import Info
from resolvers.core.readers import children, linked, load
from services.billing.previews import BillSoFar, estimate_bill
from services.metering import usage_series

period_of, period_made = linked(PERIODS, "period_id"), linked(PERIODS, "id")
contract_periods = children(PERIODS, "contract_id", BY_START)


def invoice_basis(root: Invoice) -> UsageBasis | None:
    return root.inputs.usage_basis if root.period_id else None


async def usage(
    info: Info,
    contract_id: Id,
    first: Annotated[date, strawberry.argument(name="fromDay", description="The first day.")],
    until: Annotated[date, strawberry.argument(name="endDay", description="The day after the last.")],
    by: usage_series.UsageStep = usage_series.UsageStep.DAY,
) -> list[usage_series.Point] | None:
    contract = await load(info.context, CONTRACTS, Kind.CONTRACT.number(contract_id))
    return await info.context.read(usage_series.series, contract, first, until, by) if contract else None


async def bill_so_far(info: Info, contract_id: Id) -> BillSoFar | None:
    contract = await load(info.context, CONTRACTS, Kind.CONTRACT.number(contract_id))
    if contract is None:
        return None
    return await info.context.in_work(estimate_bill, contract)


exclusions = children(expected_readings.EXCLUSIONS, "contract_id", expected_readings.BY_MONTH)


async def excluded_months(root: Contract, info: Info) -> list[Month]:
    return await info.context.load("excluded months", expected_readings.excluded_months, root.id) or []
