"""Drafts a period's bill with its initial and paper fees, and an invoice of other charges alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from domain.billing.cancellation_fee import cancellation_fee
from domain.billing.due_dates import due_date
from domain.billing.invoice import Draft, InvoiceKind, in_sen, interest_base, with_charges
from domain.billing.stored_inputs import Inputs, WaitingCharge, basis_for
from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod
from domain.rating import Charge, Line, LineKind, RatingInput
from domain.rating.lines import fee_line
from domain.tariffs.confirmations import is_confirmed
from domain.tariffs.tariff import Plan
from domain.tax import tax_rate_on


def bill(
    contract: Contract,
    period: MeterPeriod,
    case: RatingInput,
    charge: Charge,
    today: date,
    surcharges: Mapping[date, Line],
    carried: Sequence[WaitingCharge] = (),
) -> Draft:
    plan, reason = charge.plan, contract.end_reason if case.supply_end else None
    working, decision = period.working, plan.tariff.last_decision
    if decision and working and working.assumed and is_confirmed(plan, "metering", working.clause or ""):
        working = replace(working, assumed=False)
    draft = Draft(
        contract=contract,
        kind=InvoiceKind.BILL,
        plan=plan,
        lines=charge.lines,
        total=charge.total,
        untaxed=0,
        tax_rate=charge.tax_rate,
        due_on=due_date(
            plan.rules.due_date, today, contract.payment_method, period.payable_from or case.supplied_until
        ),
        inputs=Inputs(
            case,
            period.basis,
            tuple(carried),
            tuple(surcharges),
            working,
            (),
            reason,
            charge.points,
            decision,
        ),
        charge=charge.total,
        levy_sen=int(charge.levy * 100),
        subsidy_sen=int(charge.subsidy * 100),
        spike_refund_sen=in_sen(charge.lines, LineKind.SPIKE_REFUND) if case.refund_unit else 0,
        kwh=charge.kwh,
        interest_base=interest_base(charge) if plan.rules.late_interest else 0,
        period_id=period.id,
        revision=1,
        bill_month=period.bill_month,
        basis=basis_for(charge),
    )
    if not (case.is_first or case.paper_bill or case.supply_end or surcharges or carried):
        return draft
    fees = (
        initial_fee(plan) if case.is_first else None,
        paper_bill_fee(plan) if case.paper_bill else None,
        cancellation_fee(plan, contract) if case.supply_end else None,
        *surcharges.values(),
    )
    return with_charges(draft, [*(WaitingCharge(line) for line in fees if line), *carried])


def charges_invoice(contract: Contract, plan: Plan, charges: Sequence[WaitingCharge], today: date) -> Draft:
    empty = Draft(
        contract=contract,
        kind=InvoiceKind.CHARGES,
        plan=plan,
        lines=(),
        total=0,
        untaxed=0,
        tax_rate=tax_rate_on(today),
        due_on=due_date(plan.rules.due_date, today, contract.payment_method),
        inputs=Inputs(last_decision=plan.tariff.last_decision),
    )
    return with_charges(empty, charges)


def initial_fee(plan: Plan) -> Line | None:
    fee = plan.rules.initial_fee
    return fee_line(LineKind.INITIAL_FEE, fee, "供給開始時") if fee else None


def paper_bill_fee(plan: Plan) -> Line | None:
    fee = plan.rules.paper_bill_fee
    return fee_line(LineKind.PAPER_FEE, fee, "請求書の郵送") if fee else None
