"""Finds the imported transfers that are probably the same money as a deposit."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from db.core.connection import Connection
from db.core.records import records

NEAR_DAYS = 14


def _same_money(contract: str, amount: str, day: str) -> str:
    """Returns SQL for transfers of that amount near that day, paid or in suspense for that customer."""
    return f"""
        SELECT t.transfer_id, p.id AS payment_id, p.paid_on FROM payments p
            JOIN transfer_payments t ON t.payment_id = p.id
        WHERE p.contract_id = {contract} AND p.amount = {amount} AND abs(p.paid_on - {day}) <= {NEAR_DAYS}
            AND NOT EXISTS (SELECT FROM payments r WHERE r.reverses_id = p.id)
            AND NOT EXISTS (SELECT FROM deposits o
                WHERE o.contract_id = p.contract_id AND o.payment_id = p.id AND o.reversed_on IS NULL)
        UNION ALL SELECT t.id, NULL, t.paid_on FROM transfers t
        WHERE t.state = 'UNMATCHED' AND t.unmatched = {amount} AND abs(t.paid_on - {day}) <= {NEAR_DAYS}
            AND payer_key(t.payer_name) IN (
                SELECT payer_key(coalesce(n.kana, n.name)) FROM contracts c
                    JOIN customers u ON u.id = c.customer_id JOIN customer_details n ON n.id = u.details_id
                    WHERE c.id = {contract}
                UNION SELECT payer_key(account_holder) FROM payment_details
                    WHERE contract_id = {contract} AND is_current)"""


class SameMoney(NamedTuple):
    transfer_id: int
    payment_id: int | None
    """None while the transfer is in suspense."""
    paid_on: date


async def transfer_like(conn: Connection, contract_id: int, amount: int, day: date) -> SameMoney | None:
    sql = f"{_same_money('$1', '$2', '$3::date')} ORDER BY 1 LIMIT 1"
    return next(iter(records(SameMoney, await conn.fetch(sql, contract_id, amount, day))), None)


class CountedTwice(NamedTuple):
    contract_id: int
    amount: int
    transfer_id: int


_TWICE = f"""SELECT d.contract_id, d.amount, min(same.transfer_id) FROM deposits d,
        LATERAL ({_same_money("d.contract_id", "d.amount", "d.received_on")}) same
    WHERE d.source = 'BANK' AND d.reversed_on IS NULL AND NOT d.new_money AND {{}}
    GROUP BY d.id ORDER BY d.id"""


async def counted_twice(conn: Connection, first: int, last: int) -> list[CountedTwice]:
    """Returns the deposits of a range of contracts that were entered as new money but match a transfer."""
    sql = _TWICE.format("d.contract_id BETWEEN $1 AND $2")
    return records(CountedTwice, await conn.fetch(sql, first, last))


async def repeated_by(conn: Connection, transfer_ids: Sequence[int]) -> list[CountedTwice]:
    """Returns the deposits entered as new money that these transfers seem to repeat."""
    sql = _TWICE.format(
        f"""same.transfer_id = ANY($1)
        AND d.received_on >= (SELECT min(paid_on) - {NEAR_DAYS} FROM transfers WHERE id = ANY($1))"""
    )
    return records(CountedTwice, await conn.fetch(sql, transfer_ids)) if transfer_ids else []
