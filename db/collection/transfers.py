"""Transfers received, and the contracts that a payer's name may stand for."""

from collections.abc import Collection, Sequence
from itertools import dropwhile
from typing import NamedTuple

from db.core.connection import Connection, copy, lock
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.collection.statements import AgentPayer, StatementLayout
from domain.collection.transfers import Transfer, TransferState
from domain.ids import Kind

TRANSFERS = Repository(Transfer, Kind.TRANSFER, "transfers", STAFF_ONLY)
STATEMENT_LAYOUTS = Repository(StatementLayout, Kind.STATEMENT_LAYOUT, "statement_layouts", STAFF_ONLY)
AGENT_PAYERS = Repository(AgentPayer, Kind.AGENT_PAYER, "agent_payers", STAFF_ONLY)

_NAMED = """
    SELECT c.id FROM customer_details d
        JOIN customers u ON (u.id, u.details_id) = (d.customer_id, d.id)
        JOIN contracts c ON c.customer_id = u.id
        WHERE payer_key(coalesce(d.kana, d.name)) COLLATE "C" = payer_key(payer.name)
    UNION SELECT contract_id FROM payment_details
        WHERE is_current AND account_holder IS NOT NULL
            AND payer_key(account_holder) COLLATE "C" = payer_key(payer.name)"""
_UNPAID = """ARRAY(SELECT o.unpaid FROM open_items o JOIN invoices i ON i.id = o.invoice_id
    WHERE o.contract_id = named.id ORDER BY i.place)"""
_MAX_BY_FIRST_WORD = 500


class Candidate(NamedTuple):
    contract_id: int
    unpaid: list[int]
    """The yen unpaid on each open invoice, oldest first."""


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


async def named(conn: Connection, payer_names: Collection[str]) -> dict[str, list[Candidate]]:
    """Returns the contracts whose customer's kana or account holder is each name."""
    found: dict[str, list[Candidate]] = {name: [] for name in payer_names}
    sql = f"""SELECT payer.name, named.id, {_UNPAID}
        FROM unnest($1::text[]) payer(name), LATERAL ({_NAMED} OFFSET 0) named ORDER BY 2"""
    for name, contract_id, unpaid in await conn.fetch(sql, list(found)):
        found[name].append(Candidate(contract_id, unpaid))
    return found


async def of_the_family(conn: Connection, payer_name: str) -> list[Candidate]:
    """Returns some contracts whose kana starts with the name's first word, as relatives often pay."""
    sql = f"""
        SELECT named.id, {_UNPAID} FROM (
            SELECT customer_id, id FROM customer_details
            WHERE payer_key(coalesce(kana, name)) COLLATE "C"
                BETWEEN payer_key($1) AND payer_key($1) || chr(1114111)
            LIMIT {_MAX_BY_FIRST_WORD}) d
        JOIN customers u ON (u.id, u.details_id) = (d.customer_id, d.id)
        JOIN contracts named ON named.customer_id = u.id ORDER BY 1"""
    first_word = payer_name.lstrip("0123456789 ").partition(" ")[0]
    return [Candidate(*row) for row in await conn.fetch(sql, first_word)]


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
