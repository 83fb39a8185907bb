"""Throwaway databases, and spare ones that are put back as they were for the next test.

Copying a database and warming new connections to it takes longer than most tests do.
"""

from contextlib import asynccontextmanager
from io import BytesIO
from itertools import count
from unittest.mock import patch
from urllib.parse import urlsplit

import asyncpg

from db.core.connection import Database

CONNECTIONS = 12
MOST_BYTES = 8_000_000
"""Emptying more than this takes longer than making a new copy."""

_OWN = "relnamespace = 'public'::regnamespace"
_CATALOGS = " UNION ALL ".join(
    f"SELECT count(*), sum(xmin::text::bigint) FROM {catalog}"
    for catalog in (
        "pg_class WHERE oid >= 16384 AND relpersistence <> 't' AND NOT (relkind = 'r' AND " + _OWN + ")",
        "pg_attribute WHERE attrelid IN (SELECT oid FROM pg_class WHERE relkind = 'r' AND " + _OWN + ")",
        "pg_type WHERE typnamespace = 'public'::regnamespace",
        "pg_proc WHERE oid >= 16384",
        "pg_constraint WHERE connamespace = 'public'::regnamespace",
        "pg_trigger",
        "pg_db_role_setting",
    )
)
_FILLED = f"""SELECT relname, pg_relation_size(oid) FROM pg_class
    WHERE {_OWN} AND relkind = 'r' AND pg_relation_size(oid) > 0"""
_SEQUENCES = f"""SELECT array_agg(c.oid), array_agg(coalesce(last, seqstart)), array_agg(last IS NOT NULL)
    FROM pg_class c JOIN pg_sequence ON seqrelid = c.oid, pg_sequence_last_value(c.oid) last WHERE {_OWN}"""
_SET_SEQUENCES = """SELECT setval(id, value, called)
    FROM unnest($1::oid[], $2::bigint[], $3::bool[]) s(id, value, called)"""
_FORGET_STATISTICS = f"""WITH forgotten AS (
        UPDATE pg_class SET reltuples = -1, relpages = 0 WHERE {_OWN} AND relname = ANY($1) RETURNING oid)
    DELETE FROM pg_statistic WHERE starelid IN (SELECT oid FROM forgotten)"""
_SESSIONS = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND backend_type = 'client backend'"""

_numbers = count(1)


def url_of(servers, database):
    parts = urlsplit(servers.database_url)
    return f"{parts.scheme}://{parts.netloc}/{database}?{parts.query}"


async def administer(servers, statement):
    conn = await asyncpg.connect(servers.database_url)
    try:
        await conn.execute(statement)
    finally:
        await conn.close()


async def _copy(servers, template):
    name = f"test_{next(_numbers)}"
    # Without fsync, copying the files takes half as long as the default strategy.
    await administer(servers, f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
    return name


@asynccontextmanager
async def empty_database(servers, template="template0"):
    name = await _copy(servers, template)
    try:
        yield url_of(servers, name)
    finally:
        await administer(servers, f"DROP DATABASE {name} WITH (FORCE)")


class Spare:
    """A copy of a template, with a pool of connections and what it takes to undo a test."""

    @classmethod
    async def of(cls, servers, template):
        self = cls()
        self.servers, self.name = servers, await _copy(servers, template)
        self.url = url_of(servers, self.name)
        self.pool = (await Database.open(self.url, size=CONNECTIONS))._pool
        async with self.pool.acquire() as conn:
            self.schema, self.sequences = await conn.fetch(_CATALOGS), await conn.fetchrow(_SEQUENCES)
            self.rows = {table: BytesIO() for table, _ in await conn.fetch(_FILLED)}
            for table, rows in self.rows.items():
                await conn.copy_from_table(table, output=rows)
            self.versions = await self._versions(conn)
        return self

    def in_place_of_a_new_pool(self):
        """Meanwhile a runtime that opens this database gets the warm connections."""
        usual = Database.open

        async def warm(url, **options):
            return Database(self.pool) if url == self.url else await usual(url, **options)

        return patch.object(Database, "open", warm)

    async def _versions(self, conn):
        """For each table that the template fills, something that any write changes."""
        each = (f"SELECT '{t}', (count(*), sum(xmin::text::bigint))::text FROM {t}" for t in self.rows)
        return dict(await conn.fetch(" UNION ALL ".join(each)))

    async def put_back(self):
        """Restores every row and sequence. False if the test has left anything else behind."""
        if self.pool.is_closing() or self.pool.get_idle_size() < self.pool.get_size():
            return False
        async with self.pool.acquire() as conn:
            if await conn.fetchval(_SESSIONS) != self.pool.get_size():
                return False
            sizes = dict(await conn.fetch(_FILLED))
            if await conn.fetch(_CATALOGS) != self.schema or sum(sizes.values()) > MOST_BYTES:
                return False
            same = dict((await self._versions(conn)).items() & self.versions.items()).keys()
            changed = sorted({*sizes, *self.rows} - same)
            await conn.execute(
                "SET session_replication_role = replica;" + "".join(f"DELETE FROM {t};" for t in changed)
            )
            # This cuts the files to nothing, so that rows come back in the order that a new copy gives.
            await conn.execute(f"VACUUM {', '.join(changed)}")
            if dict(await conn.fetch(_FILLED)).keys() - same:
                return False
            for table in self.rows.keys() - same:
                await conn.copy_to_table(table, source=memoryview(self.rows[table].getvalue()))
            await conn.execute(_FORGET_STATISTICS, changed)
            await conn.execute(_SET_SEQUENCES, *self.sequences)
            await conn.execute("RESET session_replication_role")
            self.versions = await self._versions(conn)
        return True

    async def drop(self):
        self.pool.terminate()
        await administer(self.servers, f"DROP DATABASE {self.name} WITH (FORCE)")


class Spares:
    """At most one for each template. Their connections belong to the event loop that made them."""

    def __init__(self, servers):
        self.servers, self.idle = servers, {}

    @asynccontextmanager
    async def lend(self, template):
        spare, reusable = self.idle.pop(template, None) or await Spare.of(self.servers, template), False
        try:
            yield spare
            reusable = template not in self.idle and await spare.put_back()
        finally:
            if not reusable or self.idle.setdefault(template, spare) is not spare:
                await spare.drop()

    async def drop(self):
        while self.idle:
            await self.idle.popitem()[1].drop()
