"""Transfers received, and the contracts that a payer's name may stand for."""

from collections.abc import Collection, Mapping, Sequence
from itertools import dropwhile
from typing import Any

from db.core.connection import Connection, copy, lock
from db.core.records import grouped
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.collection.statements import AgentPayer, StatementLayout
from domain.collection.transfers import Candidates, Transfer, TransferState
from domain.ids import Kind

TRANSFERS = Repository(Transfer, Kind.TRANSFER, "transfers", STAFF_ONLY)
STATEMENT_LAYOUTS = Repository(StatementLayout, Kind.STATEMENT_LAYOUT, "statement_layouts", STAFF_ONLY)
AGENT_PAYERS = Repository(AgentPayer, Kind.AGENT_PAYER, "agent_payers", STAFF_ONLY)

_NAMED = """
    SELECT payer_key(coalesce(d.kana, d.name)) COLLATE "C" AS key, unnest(ARRAY(
            SELECT c.id FROM customers u JOIN contracts c ON c.customer_id = u.id
            WHERE (u.id, u.details_id) = (d.customer_id, d.id))) AS id
        FROM customer_details d WHERE payer_key(coalesce(d.kana, d.name)) COLLATE "C" = ANY($1)
    UNION SELECT payer_key(account_holder), contract_id FROM payment_details
        WHERE is_current AND account_holder IS NOT NULL AND payer_key(account_holder) COLLATE "C" = ANY($1)"""
_UNPAID = """ARRAY(SELECT o.unpaid FROM open_items o JOIN invoices i ON i.id = o.invoice_id
    WHERE o.contract_id = named.id ORDER BY i.place)"""
_MAX_BY_FIRST_WORD = 500


async def lock_all(conn: Connection) -> None:
    """Locks all transfers. Whatever changes one takes this lock first, before those of contracts."""
    await lock(conn, "transfers")


async def like(conn: Connection, likenesses: Collection[str]) -> list[Transfer]:
    return await TRANSFERS.find(conn, EVERYTHING, where("t.likeness = ANY(?)", list(likenesses)))


async def in_other_files(conn: Connection, new: Sequence[Transfer]) -> dict[Transfer, int]:
    """Finds stored transfers from another kind of file that seem to be the same money as these.

    Such files may cut a name short, or leave it out.
    """
    rows = await conn.fetch(
        """SELECT new.at, min(t.id) FROM unnest($1::date[], $2::bigint[], $3::text[], $4::text[])
               WITH ORDINALITY new(paid_on, amount, name, source, at)
           JOIN transfers t ON (t.paid_on, t.amount) = (new.paid_on, new.amount) AND t.source <> new.source
           WHERE coalesce(starts_with(payer_key(t.payer_name), payer_key(new.name))
               OR starts_with(payer_key(new.name), payer_key(t.payer_name)), true)
           GROUP BY 1""",
        *([getattr(one, name) for one in new] for name in ("paid_on", "amount", "payer_name", "source")),
    )
    return {new[at - 1]: number for at, number in rows}


async def agents_among(conn: Connection, payer_names: Collection[str], more: Sequence[str] = ()) -> set[str]:
    """Returns the names that are those of agents whom staff have named, or among `more`."""
    rows = await conn.fetch(
        """SELECT name FROM unnest($1::text[]) name WHERE payer_key(name) IN (
               SELECT payer_key(a.name) FROM agent_payers a WHERE NOT retired
               UNION ALL SELECT payer_key(known) FROM unnest($2::text[]) known)""",
        *(list(payer_names), more),
    )
    return {row[0] for row in rows}


async def save(conn: Connection, transfers: Sequence[Transfer]) -> None:
    await TRANSFERS.update(conn, transfers, "state", "unmatched", "reason")


async def link(conn: Connection, pairs: Sequence[tuple[int, int]]) -> None:
    await copy(conn, "transfer_payments", "transfer_id payment_id", pairs)


async def source_of(conn: Connection, payment_id: int) -> int | None:
    """Returns the id of the transfer that a payment was made from, if any."""
    found: int | None = await conn.fetchval(
        "SELECT transfer_id FROM transfer_payments WHERE payment_id = $1", payment_id
    )
    return found


def payments_of(transfer_id: int) -> Where:
    return where(
        "t.id = ANY(ARRAY(SELECT payment_id FROM transfer_payments WHERE transfer_id = ?))", transfer_id
    )


async def named(conn: Connection, payer_names: Collection[str]) -> dict[str, Candidates]:
    """Returns the contracts whose customer's kana or account holder is each name."""
    keys = await _keys(conn, payer_names)
    sql = f"SELECT named.key, named.id, {_UNPAID} FROM ({_NAMED}) named ORDER BY 2"
    return _by_name(keys, await conn.fetch(sql, list(set(keys.values()))))


async def of_the_family(conn: Connection, payer_names: Collection[str]) -> dict[str, Candidates]:
    """Returns some contracts whose kana starts with each name's first word, as relatives often pay."""
    words = {name: name.lstrip("0123456789 ").partition(" ")[0] for name in payer_names}
    keys = await _keys(conn, words.values())
    sql = f"""
        SELECT word.key, named.id, {_UNPAID} FROM unnest($1::text[]) word(key), LATERAL (
            SELECT customer_id, id FROM customer_details
            WHERE payer_key(coalesce(kana, name)) COLLATE "C" BETWEEN word.key AND word.key || chr(1114111)
            ORDER BY payer_key(coalesce(kana, name)) COLLATE "C" LIMIT {_MAX_BY_FIRST_WORD}) d, LATERAL (
            SELECT c.id FROM customers u JOIN contracts c ON c.customer_id = u.id
            WHERE (u.id, u.details_id) = (d.customer_id, d.id) OFFSET 0) named ORDER BY 2"""
    found = _by_name(keys, await conn.fetch(sql, list(set(keys.values()))))
    return {name: found[word] for name, word in words.items()}


async def _keys(conn: Connection, names: Collection[str]) -> dict[str, str | None]:
    sql = "SELECT name, payer_key(name) FROM unnest($1::text[]) name"
    return {row[0]: row[1] for row in await conn.fetch(sql, list(set(names)))}


def _by_name(keys: Mapping[str, str | None], rows: Sequence[Any]) -> dict[str, Candidates]:
    """Takes rows of a key, a contract and its debts. Spellings with one key share their candidates."""
    by_key = grouped(rows, lambda row: row[0])
    found = {key: Candidates(row[1:] for row in by_key.get(key, ())) for key in set(keys.values())}
    return {name: found[key] for name, key in keys.items()}


async def let_go(conn: Connection, transfer: Transfer) -> int:
    """Returns the yen of a transfer that left suspense for the bank, and have not been put back.

    A first posting into suspense is the money's arrival, and so is left out. A row that its import excluded
    has no postings at all.
    """
    rows = await conn.fetch(
        """SELECT CASE debit WHEN 'SUSPENSE' THEN amount ELSE -amount END FROM ledger
           WHERE contract_id IS NULL AND subject = $1 AND 'BANK' IN (debit, credit) ORDER BY id""",
        transfer.public_id,
    )
    if not rows and transfer.state is TransferState.EXCLUDED:
        return transfer.amount
    return sum(dropwhile(lambda yen: yen < 0, (row[0] for row in rows)))
