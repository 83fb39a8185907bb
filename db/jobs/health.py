"""The figures to alert on."""

from db.core.connection import Connection
from db.webhooks.leases import OLDEST_UNTRIED

_GAUGES = {
    "queue_age_seconds": (
        "How long the oldest task that could run has waited.",
        """SELECT extract(epoch FROM now() - min(due_at)) FROM tasks WHERE status = 'QUEUED'
            AND due_at <= now()""",
    ),
    "pending_jobs": ("Jobs that have not finished.", "SELECT count(*) FROM jobs WHERE finished_at IS NULL"),
    "failed_jobs": (
        "Jobs that failed in the last day.",
        """SELECT count(*) FROM jobs
            WHERE status = 'FAILED' AND cancelled_at IS NULL AND finished_at > now() - interval '1 day'""",
    ),
    "held_bills": (
        "Periods that a bill run has held.",
        "SELECT count(*) FROM exceptions WHERE state = 'OPEN' AND kind = 'HELD_BILL'",
    ),
    "failed_deliveries": (
        "Webhook deliveries whose last attempt, within the last day, failed.",
        """SELECT count(*) FROM deliveries
            WHERE failure IS NOT NULL AND attempted_at > now() - interval '1 day'""",
    ),
    "outbox_lag_seconds": (
        "The age of the oldest event that an active webhook has yet to come to.",
        f"SELECT extract(epoch FROM now() - ({OLDEST_UNTRIED}))",
    ),
}


async def gauges(conn: Connection) -> dict[str, tuple[str, float]]:
    """Returns each gauge's description and value, by name."""
    return {name: (meaning, float(await conn.fetchval(sql) or 0)) for name, (meaning, sql) in _GAUGES.items()}
