"""Corrects an account when the usage or the prices of an issued bill change."""

from decimal import Decimal
from functools import reduce

from domain.billing.adjustments import Charged, IssuedBill, Standing, adjustment
from domain.billing.estimate_true_ups import Estimated, true_up
from domain.billing.invoice import Invoice
from domain.billing.stored_inputs import Returns
from domain.metering.usage import MeterPeriod
from domain.rating import LineKind
from domain.receivables.account import Account


def readjust(account: Account, bill: Invoice, standing: Standing) -> None:
    """Brings the adjustments for settled repricings into line with the bill as it stands."""
    kind = LineKind.ADJUSTMENT
    own = (one for one in account.whole.outcomes if (one.place, one.line.kind) == (bill.place, kind))
    waived = [int(one.line.amount) for one in own if not one.carrier and one.returns is None]
    so_far = account.charged(bill.place, kind).amount
    if due := standing.adjustment_due(Charged(so_far, waived)):
        working = f"訂正後の差額（免除した分を除く） {so_far + due:,}円 - 精算済み {so_far:,}円"
        account.add_charge(adjustment(bill, due, working))


def estimated(account: Account, bill: Invoice) -> Estimated:
    return Estimated(bill.place, account.charged(bill.place, LineKind.ADJUSTMENT, true_up=True).waived)


def settle_estimate(account: Account, bill: IssuedBill, charged_kwh: Decimal, period: MeterPeriod) -> None:
    """Charges for the period's real usage in place of the kWh charged so far."""
    case = bill.invoice.inputs.case
    assert case
    for charge in true_up(estimated(account, bill.invoice), bill.prices.rate, case, charged_kwh, period):
        account.add_charge(charge)
    if bill.settlements:
        readjust(account, bill.invoice, bill._replace(real_kwh=period.kwh).standing)


def restate_bill(account: Account, bill: IssuedBill) -> None:
    """Charges or credits whatever brings a bill's adjustments and true-ups to what is due."""
    readjust(account, bill.invoice, bill.standing)
    whole, charged = (
        bill.whole_true_up,
        account.charged(bill.invoice.place, LineKind.ADJUSTMENT, true_up=True),
    )
    if due := whole - estimated(account, bill.invoice).forgiven(whole) - charged.amount:
        working = f"現在の精算額 {charged.amount + due:,}円 - 精算済み {charged.amount:,}円"
        account.add_charge(adjustment(bill.invoice, due, working)._replace(returns=Returns()))


def withdraw_adjustments(account: Account, bill: Invoice) -> None:
    """Undoes at once the adjustments and true-ups of a bill whose period was removed."""
    charges = [*(one.charge for one in account.whole.outcomes if one.carrier), *account.waiting]
    own = [one for one in charges if (one.place, one.line.kind) == (bill.place, LineKind.ADJUSTMENT)]
    for returns in (None, reduce(Returns.plus, filter(None, (one.returns for one in own)), Returns())):
        so_far = account.charged(bill.place, LineKind.ADJUSTMENT, true_up=returns is not None).amount
        if so_far or any(returns or ()):
            charge = adjustment(bill, -so_far, f"期間の削除後の差額 0円 - 精算済み {so_far:,}円")
            account.add_charge(charge._replace(returns=returns and returns.negated))
        left = account.take_waiting(bill.place, LineKind.ADJUSTMENT, true_up=returns is not None)
        if sum(one.line.amount for one in left) or any(one.returns and any(one.returns) for one in left):
            account.invoice_charges(left)
