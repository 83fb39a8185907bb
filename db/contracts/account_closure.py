"""Conditions on contracts that tell whether an account should be open or closed."""

from datetime import date

from db.core.repository import Where, where

# Periods leave no gap, so only the months after the latest one can still be read.
_AWAITS_READING = """EXISTS (
    SELECT FROM generate_series(t.first_month::timestamp, t.last_month::timestamp, '1 month') m(month)
    WHERE NOT EXISTS (SELECT FROM meter_periods p WHERE p.contract_id = t.id AND p.bill_month >= m.month)
      AND NOT EXISTS (
          SELECT FROM month_exclusions x WHERE x.contract_id = t.id AND x.bill_month = m.month::date))"""
_QUEUED = "SELECT FROM billing_queue q WHERE q.contract_id = t.id AND q.state <> 'EXCLUDED'"

ENDING = where("t.supply_end > t.supply_start")

CLOSED_TOO_SOON = where(
    f"""t.closed_on IS NOT NULL AND t.supply_end IS DISTINCT FROM t.supply_start
        AND (t.supply_end IS NULL OR {_AWAITS_READING} OR EXISTS ({_QUEUED} AND NOT q.reissue))"""
)
"""Selects closed contracts whose supply goes on, or that have a period yet to be read or billed."""


def fully_read(today: date) -> Where:
    """Selects ended but open contracts whose readings are all either recorded or excluded."""
    return where(f"t.closed_on IS NULL AND t.supply_end <= ? AND NOT {_AWAITS_READING}", today)


def left_open(today: date) -> Where:
    """Selects ended but open contracts that have no reading and no bill to come."""
    return fully_read(today).also(f"NOT EXISTS ({_QUEUED})")
