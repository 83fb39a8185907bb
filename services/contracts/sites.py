"""Naming the site of a contract that already exists."""

from db.contracts import contracts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.texts import optional_text
from domain.webhooks.events import EventType
from services.contracts.checks import (
    Overridable,
    enforce_and_record,
    findings_at_site,
    override_reason,
)
from services.core.commands import command
from services.core.runtime import UnitOfWork


@api_input("SetSiteInput")
class SetSite(Overridable):
    """The site that a contract shares with others."""

    contract_id: Id
    """The contract."""
    site: str
    """The site's name; an empty string clears it."""


@command(Right.OPERATE, "set_site")
async def set_site(work: UnitOfWork, request: SetSite) -> Id:
    """Names a contract's site, so that its lighting and power are held to their limit together."""
    before = await work.lock_contract(request.contract_id)
    after = before._replace(site=optional_text(request.site, "site", 60))
    if after.site != before.site:
        reason = override_reason(work, request)
        findings = await findings_at_site(work, after, max(work.today, after.supply_start))
        await enforce_and_record(work, after.id, findings, reason)
        await contracts.save(work.conn, [after], "site")
        work.emit(EventType.CONTRACT_UPDATED, after.id, changed=["site"])
    return request.contract_id
