"""My Page's settings, which are one row."""

from collections.abc import Mapping

from db.core.connection import Connection
from domain.self_service.my_page import USUAL_COLOUR, MyPage


async def settings(conn: Connection) -> MyPage:
    """Returns the settings. The newest issuer gives the phone number, and the name until one is set."""
    (row,) = await conn.fetch(
        """SELECT coalesce(enabled, (SELECT sandbox_day IS NOT NULL FROM system)),
            coalesce(name, (SELECT name FROM issuers ORDER BY id DESC LIMIT 1), 'My Page'),
            coalesce(colour, $1), url, left(encode(sha256(logo), 'hex'), 12),
            (SELECT phone FROM issuers ORDER BY id DESC LIMIT 1) FROM my_page""",
        USUAL_COLOUR,
    )
    return MyPage(*row)


async def logo(conn: Connection) -> bytes | None:
    image: bytes | None = await conn.fetchval("SELECT logo FROM my_page")
    return image


async def change(conn: Connection, columns: Mapping[str, object]) -> None:
    if columns:
        changes = ", ".join(f"{name} = ${n}" for n, name in enumerate(columns, 1))
        await conn.execute(f"UPDATE my_page SET {changes}", *columns.values())
