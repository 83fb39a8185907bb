"""Applications for supply, and their histories."""

from collections.abc import Sequence

from db.core.connection import Connection
from db.core.repository import ALL, Owners, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.applications.application import PENDING, Application, ApplicationStep
from domain.contracts.customers import phone_spellings
from domain.ids import Kind
from domain.texts import FOLDING, fold, text

# Once there is a customer, an application follows them, and no longer the address that it was made with.
_OWNERS = Owners("{0}.partner = ?", "{0}.customer_id = ?", "lower({0}.email) = ? AND {0}.customer_id IS NULL")
_ITS = "EXISTS (SELECT FROM supply_applications o WHERE o.id = t.application_id AND {})"
OF_APPLICATION = Owners(*(_ITS.format(test.format("o")) for test in _OWNERS))
APPLICATIONS = Repository(
    Application, Kind.APPLICATION, "supply_applications", Owners(*(test.format("t") for test in _OWNERS))
)
STEPS = Repository(ApplicationStep, None, "application_steps", OF_APPLICATION)


def matching(search: str) -> Where:
    """Selects by part of a name, kana, phone, mail address, site address, reference or supply point."""
    details = "concat_ws('|', t.name, t.kana, t.phone, t.email, t.site_address, t.reference, t.supply_point)"
    folded = f"plain_kanji(translate(lower(normalize({details}, NFKC)), ?, ?))"
    test = f"""(SELECT bool_or(strpos({folded}, plain_kanji(said)) > 0)
        FROM unnest(?::text[]) said WHERE said <> '')"""
    return where(test, *FOLDING, phone_spellings(fold(text(search, "search"))))


async def with_reference(conn: Connection, partner: str | None, reference: str) -> Application | None:
    same = where("t.reference = ? AND coalesce(t.partner, '') = ?", reference, partner or "")
    return next(iter(await APPLICATIONS.find(conn, EVERYTHING, same)), None)


async def pending_at(conn: Connection, supply_point: str) -> list[Application]:
    return await APPLICATIONS.find(
        conn, EVERYTHING, ALL.equal(supply_point=supply_point).among("state", PENDING)
    )


async def of_contracts(conn: Connection, contract_ids: Sequence[int]) -> list[Application]:
    """Locks and returns the applications that these contracts were made from."""
    return await APPLICATIONS.find(conn, EVERYTHING, ALL.among("contract_id", contract_ids), lock=True)
