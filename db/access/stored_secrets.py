"""Every column that holds a secret which Yakkan must read back, and so cannot hash."""

from typing import NamedTuple

from db.core.connection import Connection
from domain.ids import Id, Kind

_COLUMNS = {
    (Kind.WEBHOOK, "secret"): "webhooks",
    (Kind.WEBHOOK, "old_secret"): "webhooks",
    (Kind.STAFF, "totp_seed"): "staff",
}


class StoredSecret(NamedTuple):
    kind: Kind
    column: str
    number: int
    value: str

    @property
    def record(self) -> Id:
        return self.kind.id(self.number)


async def all_of_them(conn: Connection, *, lock: bool = False) -> list[StoredSecret]:
    in_use = {"old_secret": "AND old_secret_until > now()"}
    return [
        StoredSecret(kind, column, *row)
        for (kind, column), table in _COLUMNS.items()
        for row in await conn.fetch(
            f"""SELECT id, {column} FROM {table} WHERE {column} IS NOT NULL {in_use.get(column, "")}
                ORDER BY id {"FOR NO KEY UPDATE" * lock}"""
        )
    ]


async def save(conn: Connection, secret: StoredSecret) -> None:
    table = _COLUMNS[secret.kind, secret.column]
    await conn.execute(f"UPDATE {table} SET {secret.column} = $2 WHERE id = $1", secret.number, secret.value)


async def drop_expired(conn: Connection) -> None:
    await conn.execute("UPDATE webhooks SET old_secret = NULL WHERE old_secret_until <= now()")
