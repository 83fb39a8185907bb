"""違約金: the job that issues its invoice.

The amount is worked out in the request's transaction, in `services/billing/penalties.py`, so that what the
terms do not allow is refused at once. The bill run adjusts it when a bill that it rests on is corrected.
"""

from domain.billing.stored_inputs import (
    read_claims,
    read_line,
)
from services.billing.penalties import Assessment, issue_penalty
from services.core.steps import Run


async def invoice_penalty(run: Run) -> None:
    contract_id, repeats = run.params["contract_id"], run.params["repeats"]
    line, claims = read_line(run.params["line"]), read_claims(run.params["claims"])
    async with run.step() as (work, progress):
        draft = await issue_penalty(work, contract_id, Assessment(line, claims, repeats))
        progress.done = progress.total = 1
        progress.add(
            {"invoice": draft.public_id, "total": draft.total, "working": draft.lines[0].explanation}
        )
