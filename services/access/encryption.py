"""Checks which keys the stored secrets need, and encrypts them again under the newest."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from db.access import stored_secrets
from db.core.connection import Database
from db.core.migrate import require_current
from domain.access.rights import Right
from domain.ids import Id
from domain.problems import Refusal
from formats.keys import KeyFile, key_of
from services.core.commands import command
from services.core.runtime import UnitOfWork


class KeyUse(NamedTuple):
    record: Id
    key: str | None  # None if the secret is not encrypted.
    readable: bool


async def key_uses(database: Database, keys: KeyFile) -> list[KeyUse]:
    def is_readable(stored: str) -> bool:
        with suppress(Refusal):
            return bool(keys.decrypt(stored))
        return False

    async with database.connection() as conn:
        await require_current(conn)
        found = await stored_secrets.all_of_them(conn)
    return list(dict.fromkeys(KeyUse(one.record, key_of(one.value), is_readable(one.value)) for one in found))


@dataclass
class EncryptSecrets:
    key: str
    """The name of the first key, for the audit trail."""


@command(Right.ADMINISTER, "encrypt_secrets")
async def encrypt_secrets(work: UnitOfWork, _: EncryptSecrets) -> None:
    """Encrypts the stored secrets under the first key. One whose key is lost stays as it is."""
    keys = work.runtime.keys
    known = {None, *keys.keys()}
    await stored_secrets.drop_expired(work.conn)
    for one in await stored_secrets.all_of_them(work.conn, lock=True):
        if key_of(one.value) in known:
            await stored_secrets.save(work.conn, one._replace(value=keys.encrypt(keys.decrypt(one.value))))
