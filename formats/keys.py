"""The key file, which encrypts the secrets that the database must be able to give back.

It has one Fernet key on each line. The first encrypts, and the others only decrypt what is older.
"""

import hashlib
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cryptography.fernet import Fernet, InvalidToken

from domain.problems import Cause, ErrorCode
from formats.durability import sync_folder

_MARK = "encrypted"

NO_KEY_FILE = Cause(
    "no_key_file",
    ErrorCode.CONFLICT,
    "There is no key to encrypt secrets with. Set YAKKAN_KEY_FILE, and run `yakkan key add`.",
    "秘密情報を暗号化する鍵がありません。YAKKAN_KEY_FILE を設定し、`yakkan key add` を実行してください。",
)
BAD_KEY_FILE = Cause(
    "bad_key_file",
    ErrorCode.CONFLICT,
    "The key file {file} is missing, cannot be read or is damaged. Put a good copy back, or make a first key "
    "with `yakkan key add`.",
    "鍵ファイル {file} がないか、読み取れないか、壊れています。控えを戻すか、"
    "`yakkan key add` で最初の鍵を作成してください。",
)
LOST_KEY = Cause(
    "lost_key",
    ErrorCode.CONFLICT,
    "This secret was encrypted with the key {key}, which is not in the key file. Put that key back, or "
    "replace the secret. `yakkan key check` lists all that need it.",
    "この秘密情報は鍵 {key} で暗号化されていますが、その鍵が鍵ファイルにありません。鍵を戻すか、"
    "秘密情報を再設定してください。対象は `yakkan key check` で確認できます。",
)


def key_of(stored: str) -> str | None:
    """Returns the name of the key that encrypted a secret, or None if the secret is stored as it is."""
    return stored.split(":")[1] if stored.startswith(f"{_MARK}:") else None


@dataclass(frozen=True)
class KeyFile:
    """It is read on each use, so a new key needs no restart."""

    path: Path | None = None

    def keys(self) -> dict[str, Fernet]:
        """Returns the keys by name, in the file's order. A name is the start of the key's SHA-256."""
        if self.path is None:
            raise NO_KEY_FILE()
        try:
            lines = self.path.read_text(encoding="utf-8-sig").split()
            keys = {hashlib.sha256(line.encode()).hexdigest()[:8]: Fernet(line) for line in lines}
        except (OSError, ValueError):
            keys = {}
        if not keys:
            raise BAD_KEY_FILE(file=self.path)
        return keys

    def encrypt(self, secret: str) -> str:
        name, key = next(iter(self.keys().items()))
        return f"{_MARK}:{name}:{key.encrypt(secret.encode()).decode()}"

    def decrypt(self, stored: str) -> str:
        if (name := key_of(stored)) is None:
            return stored
        try:
            return (self.keys() if self.path else {})[name].decrypt(stored.split(":")[2]).decode()
        except (KeyError, InvalidToken):
            raise LOST_KEY(key=name) from None

    def add(self) -> str:
        """Puts a new key first, and returns its name. The file is replaced whole, and keeps its owner."""
        if self.path is None:
            raise NO_KEY_FILE()
        path = self.path.resolve()
        older = path.read_text(encoding="utf-8-sig") if path.exists() and self.keys() else ""
        with tempfile.NamedTemporaryFile("w", dir=path.parent, prefix=".keys-", delete=False) as new:
            new.write(f"{Fernet.generate_key().decode()}\n{older}")
            new.flush()
            if older:
                os.fchown(new.fileno(), path.stat().st_uid, path.stat().st_gid)
                os.fchmod(new.fileno(), path.stat().st_mode)
            os.fsync(new.fileno())
        Path(new.name).replace(path)
        sync_folder(path.parent)
        return next(iter(self.keys()))
