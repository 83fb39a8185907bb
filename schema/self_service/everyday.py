"""Moving house, and the notice that a bill is heading past a sum."""

from domain.access.rights import Right
from resolvers.self_service import households
from schema.applications import ApplicationPayload
from schema.contracts.contracts import ContractPayload, CostPreview
from schema.kit import field, mutation, output
from services.self_service import bill_alerts, moving_house


@output(None)
class EverydayQueries:
    move_house_preview: CostPreview | None = field(
        households.move_house_preview, Right.KEEP_OWN_ACCOUNT, cost=2_000
    )
    """What leaving the old home would cost, with `toPay`. It changes nothing."""


@output(None)
class EverydayMutations:
    move_house: ApplicationPayload = mutation(moving_house.move_house)
    set_bill_alert: ContractPayload = mutation(bill_alerts.set_bill_alert)
