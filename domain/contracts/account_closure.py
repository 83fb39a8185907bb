"""What goes unbilled when an ended contract is closed without its last bill."""

from collections.abc import Sequence

from domain.billing.cancellation_fee import cancellation_fee
from domain.contracts.capacity_changes import give_ups
from domain.contracts.contract import Contract, PlanChange
from domain.problems import Cause, ErrorCode, Problem, Words
from domain.rating import RatingInput
from domain.tariffs.catalog import Catalog

NO_LAST_BILL = Cause(
    "no_last_bill",
    ErrorCode.CONFLICT,
    "The account was closed without a last bill, which leaves {charges} unbilled. To bill that, record the "
    "last usage, even as 0 kWh, or release its excluded bill.",
    "最終請求のないまま精算を終えたため、{charges}が未請求です。請求するには、最後の使用量（0 kWh でも可）を"
    "登録するか、除外した請求を戻してください。",
)
_FEE = Words("the cancellation fee", "解約金")
_SURCHARGE = Words("the surcharge", "精算金")
_INSTALMENTS = Words("instalments of the procurement adjustment", "電源調達調整費の分割分")


def left_unbilled(
    catalog: Catalog,
    contract: Contract,
    changes: Sequence[PlanChange],
    billed: Sequence[RatingInput],
    owes_instalments: bool,
) -> Problem | None:
    """Returns a problem that names what goes unbilled, if anything. `billed` is the live bills' inputs."""
    assert contract.supply_end
    left = [_INSTALMENTS] if owes_instalments else []
    plan = catalog.on(contract.plan, contract.supply_end)
    if cancellation_fee(plan, contract) and not any(case.supply_end for case in billed):
        left.append(_FEE)
    if any(
        not any(case.supplied_from <= give_up.on <= case.supplied_until for case in billed)
        for give_up in give_ups(catalog, contract, changes)
    ):
        left.append(_SURCHARGE)
    if not left:
        return None
    english, japanese = zip(*left, strict=True)
    return NO_LAST_BILL.problem(charges=Words(" and ".join(english), "と".join(japanese)))
