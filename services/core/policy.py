"""The command that changes the operator's policy settings."""

from dataclasses import asdict, replace

from db.core import system
from db.core.connection import lock
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.periods import check_range
from services.core.commands import command
from services.core.runtime import UnitOfWork


@api_input("SetPolicyInput")
class SetPolicy:
    """The settings to change. A setting that is left out stays as it is."""

    scheduled_bill_runs: bool | None = None
    """Whether the daily job starts a bill run for every month with usage waiting."""
    index_approval: bool | None = None
    """Whether a new index value waits for a second person."""
    hold_unusual_bills: bool | None = None
    """Whether a bill far from the contract's recent ones is held for a person."""
    unusual_factor: int | None = None
    """How many times larger or smaller counts as far."""
    private_webhook_targets: bool | None = None
    """Whether webhooks may go to private, loopback and link-local addresses."""
    bill_ready_notices: bool | None = None
    """Whether each invoice gets a notice that it is ready."""
    method_notices: bool | None = None
    """Whether customers are told when a failed collection or a mandate changes how they pay."""
    mandates_wait: bool | None = None
    """Whether a new account's mandate is pending when a request leaves `mandateConfirmed` out."""
    second_factor_required: bool | None = None
    """Whether staff must set up a second factor before they can use the console."""


@command(Right.ADMINISTER, "set_policy")
async def set_policy(work: UnitOfWork, request: SetPolicy) -> None:
    """Changes the settings that every process shares."""
    check_range(request.unusual_factor, "unusual_factor", 2, 100)
    if request.second_factor_required:
        work.runtime.keys.keys()  # without a key, nobody could set one up
    await lock(work.conn, "policy")
    before = (await work.runtime.moment(work.conn)).policy
    after = replace(before, **{name: value for name, value in asdict(request).items() if value is not None})
    await system.set_policy(work.conn, after)
    work.audit(None, before, after)
