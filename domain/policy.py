"""The operator's choices, which live in the database so that every process follows the same ones."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Policy:
    scheduled_bill_runs: bool = False
    index_approval: bool = False
    hold_unusual_bills: bool = True
    unusual_factor: int = 3
    private_webhook_targets: bool = False
    bill_ready_notices: bool = False
    method_notices: bool = False
    mandates_wait: bool = False
    second_factor_required: bool = False
    approve_forgiving_above: int | None = None
    approve_refunds_above: int | None = None
    approve_own_accounts: bool = False

    @property
    def asks_for_approvals(self) -> bool:
        limits = (self.approve_forgiving_above, self.approve_refunds_above)
        return self.approve_own_accounts or limits != (None, None)
