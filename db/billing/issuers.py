"""Issuers. Setting one adds a version, so that old invoices keep theirs."""

from db.core.connection import Connection
from db.core.repository import Owners, Repository, where
from domain.access.rights import EVERYTHING
from domain.billing.issuers import Issuer
from domain.ids import Kind

ISSUERS = Repository(Issuer, Kind.ISSUER, "issuers", Owners("?::text IS NOT NULL", "?::bigint IS NOT NULL"))
"""An issuer is printed on every invoice, so every caller may read it."""


async def current(conn: Connection) -> dict[str, Issuer]:
    latest = where("t.id IN (SELECT max(id) FROM issuers GROUP BY retailer)")
    return {issuer.retailer: issuer for issuer in await ISSUERS.find(conn, EVERYTHING, latest)}
