"""Remitters. Setting one adds a version, so that a batch keeps the one that it was made with."""

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import EVERYTHING
from domain.collection.remitters import Remitter
from domain.ids import Kind

REMITTERS = Repository(Remitter, Kind.REMITTER, "remitters", STAFF_ONLY)
LATEST = where("t.id IN (SELECT max(id) FROM remitters GROUP BY retailer)")


async def current(conn: Connection) -> dict[str, Remitter]:
    return {remitter.retailer: remitter for remitter in await REMITTERS.find(conn, EVERYTHING, LATEST)}
