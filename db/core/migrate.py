"""Brings a database up to this program's version. Call it inside a transaction."""

from importlib.resources import files

import asyncpg

from db.core.connection import Connection, lock
from domain.problems import Cause, ErrorCode

NEWER_DATABASE = Cause(
    "newer_database",
    ErrorCode.CONFLICT,
    "The database is at version {found}, but this Yakkan knows only up to {known}; upgrade Yakkan.",
    "データベースのバージョンは {found} ですが、この Yakkan は {known} までしか扱えません。"
    "更新してください。",
)
OLDER_DATABASE = Cause(
    "older_database",
    ErrorCode.CONFLICT,
    "The database is at version {found}, and this Yakkan needs {known}; run `yakkan migrate`.",
    "データベースのバージョンは {found} で、{known} が必要です。`yakkan migrate` を実行してください。",
)
NO_DATABASE = Cause(
    "no_database",
    ErrorCode.NOT_FOUND,
    "There is no Yakkan database here; check --data, YAKKAN_DATA and YAKKAN_DATABASE_URL.",
    "Yakkan のデータベースがありません。--data、YAKKAN_DATA、YAKKAN_DATABASE_URL を確認してください。",
)


def migrations() -> dict[int, str]:
    paths = (path for path in (files("db") / "migrations").iterdir() if path.name.endswith(".sql"))
    return dict(sorted((int(path.name[:4]), path.read_text(encoding="utf-8")) for path in paths))


async def version(conn: Connection) -> int:
    if await conn.fetchval("SELECT to_regclass('migrations')") is None:
        return 0
    return int(await conn.fetchval("SELECT coalesce(max(version), 0) FROM migrations"))


async def require_known(conn: Connection) -> int:
    found, known = await version(conn), max(migrations())
    if found > known:
        raise NEWER_DATABASE(found=found, known=known)
    return found


async def require_current(conn: Connection) -> None:
    found, known = await require_known(conn), max(migrations())
    if found < known:
        raise OLDER_DATABASE(found=found, known=known)


async def hold_version(conn: Connection) -> None:
    """Blocks migrations during a long read, after waiting for one in progress. Call it first."""
    try:
        await conn.execute("LOCK TABLE migrations IN ACCESS SHARE MODE")
    except asyncpg.UndefinedTableError:
        raise NO_DATABASE() from None


async def migrate(conn: Connection, up_to: int | None = None) -> list[int]:
    """Applies the pending migrations, and returns their versions."""
    await lock(conn, "migrate")
    await conn.execute(
        """CREATE TABLE IF NOT EXISTS migrations (version integer PRIMARY KEY,
            at timestamptz NOT NULL DEFAULT now())"""
    )
    found, known = await require_known(conn), migrations()
    pending = [number for number in known if found < number <= (up_to or number)]
    if pending:
        await conn.execute("LOCK TABLE migrations")
    for number in pending:
        await conn.execute(known[number])
        await conn.execute("INSERT INTO migrations VALUES ($1)", number)
    return pending
