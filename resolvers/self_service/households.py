"""What a signed-in household reads besides its ordinary records."""

from db.self_service import bill_alerts
from domain.contracts.contract import Contract
from resolvers.core.context import Info
from services.contracts.previews import Preview
from services.self_service.moving_house import MoveHouse, preview_move


async def bill_alert(root: Contract, info: Info) -> int | None:
    found = await info.context.load("bill alerts", bill_alerts.of_contracts, root.id)
    return found.amount if found else None


async def move_house_preview(info: Info, input: MoveHouse) -> Preview:
    return await info.context.in_work(preview_move, input)
