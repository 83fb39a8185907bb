"""A backup file: a ZIP archive with each table as PostgreSQL's COPY text, and a manifest.

It holds rows and no SQL, so it is tied to no version of PostgreSQL and needs none of its programs.
An encrypted backup is the same archive inside an age file.
"""

import os
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import pyrage
from pydantic import BaseModel, Field

from domain.problems import Cause, ErrorCode
from formats.durability import sync_folder

FORMAT = 1
_MANIFEST = "yakkan-backup.json"
_AGE_HEADER = b"age-encryption.org/"
_MAX_MANIFEST_BYTES = 1 << 20
_PIECE_BYTES = 1 << 20
_BROKEN = (BadZipFile, EOFError, KeyError, OSError, RuntimeError, ValueError, zlib.error)

DAMAGED_BACKUP = Cause(
    "damaged_backup",
    ErrorCode.INVALID_INPUT,
    "{file} is cut short, damaged or not a Yakkan backup, so nothing was restored; use another copy.",
    "{file} は途中で切れているか、壊れているか、Yakkan のバックアップではありません。"
    "何も復元していません。別のコピーを使ってください。",
)
NEWER_BACKUP = Cause(
    "newer_backup",
    ErrorCode.CONFLICT,
    "{file} was made by a newer Yakkan, so nothing was restored; upgrade Yakkan.",
    "{file} は新しいバージョンの Yakkan で作成されています。何も復元していません。更新してください。",
)
BAD_RECIPIENT = Cause(
    "bad_backup_recipient",
    ErrorCode.INVALID_INPUT,
    "A backup is encrypted to a public key that starts with age1. `yakkan key for-backups` makes one.",
    "暗号化には age1 で始まる公開鍵を指定してください。`yakkan key for-backups` で作成できます。",
)
LOCKED_BACKUP = Cause(
    "locked_backup",
    ErrorCode.INVALID_INPUT,
    "{file} is encrypted, so nothing was restored. Give --identity a file with a private key that it was "
    "encrypted to. Without one it cannot be opened.",
    "{file} は暗号化されているため、何も復元していません。暗号化に使った公開鍵と対になる秘密鍵のファイルを "
    "--identity で指定してください。秘密鍵がなければ開けません。",
)


class Table(BaseModel):
    columns: list[str]
    rows: int


class _Heading(BaseModel):
    format: int = FORMAT


class Manifest(_Heading):
    taken_at: datetime
    migration: int = Field(ge=1)
    tables: dict[str, Table]
    sequences: dict[str, int]


class Backup:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive

    def new_table(self, name: str) -> IO[bytes]:
        return self._archive.open(f"{name}.tsv", "w", force_zip64=True)

    def finish(self, manifest: Manifest) -> None:
        self._archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))

    def table(self, name: str) -> Iterator[bytes]:
        with self._archive.open(f"{name}.tsv") as member:
            yield from iter(lambda: member.read(_PIECE_BYTES), b"")


@contextmanager
def writing(path: Path, encrypt_to: Sequence[str] = ()) -> Iterator[Backup]:
    """Opens a new backup that only its owner can read. It gets its name once it is whole and on disk."""
    try:
        recipients = [pyrage.x25519.Recipient.from_str(key.strip()) for key in encrypt_to]
    except pyrage.RecipientError:
        raise BAD_RECIPIENT() from None
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".yakkan-backup-", suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file, tempfile.TemporaryFile() as plain:
            with ZipFile(plain if recipients else file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                yield Backup(archive)
            if recipients:
                plain.seek(0)
                with _CheckedWriter(file) as writer:
                    pyrage.encrypt_io(plain, writer, recipients)
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    sync_folder(path.parent)


@contextmanager
def reading(
    path: Path, latest_migration: int, identity: Path | None = None
) -> Iterator[tuple[Backup, Manifest]]:
    """Reads the whole file through first, so that damage is found before anything is done with it."""
    with ExitStack() as opened:
        file: IO[bytes] = opened.enter_context(path.open("rb"))
        if file.read(len(_AGE_HEADER)) == _AGE_HEADER:
            file = opened.enter_context(_decrypted(path, identity))
        try:
            archive = ZipFile(file)
            with archive.open(_MANIFEST) as member:
                text = member.read(_MAX_MANIFEST_BYTES)
            if _Heading.model_validate_json(text).format > FORMAT:
                raise NEWER_BACKUP(file=path)
            backup, manifest = Backup(archive), Manifest.model_validate_json(text)
            if manifest.migration > latest_migration:
                raise NEWER_BACKUP(file=path)
            for name, table in manifest.tables.items():
                if sum(piece.count(b"\n") for piece in backup.table(name)) != table.rows:
                    raise DAMAGED_BACKUP(file=path)
        except _BROKEN:
            raise DAMAGED_BACKUP(file=path) from None
        yield backup, manifest


def new_identity(path: Path) -> str:
    """Saves a new private key as `age-keygen` would, and returns its public key."""
    identity = pyrage.x25519.Identity.generate()
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"# public key: {identity.to_public()}\n{identity}\n")
    return str(identity.to_public())


@contextmanager
def _decrypted(path: Path, identity: Path | None) -> Iterator[IO[bytes]]:
    keys = re.findall(rb"AGE-SECRET-KEY-1[0-9A-Z]+", identity.read_bytes() if identity else b"")
    with path.open("rb") as file, tempfile.TemporaryFile() as plain:
        with _CheckedWriter(plain) as writer:
            try:
                identities = [pyrage.x25519.Identity.from_str(key.decode()) for key in keys]
                pyrage.decrypt_io(file, writer, identities)
            except (pyrage.DecryptError, pyrage.IdentityError):
                raise LOCKED_BACKUP(file=path) from None
            except OSError:
                raise DAMAGED_BACKUP(file=path) from None
        yield plain


class _CheckedWriter(AbstractContextManager["_CheckedWriter"]):
    """Raises a write's error at the end, since pyrage ignores one in its last write, as on a full disk."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._error: OSError | None = None

    def write(self, data: bytes) -> int:
        try:
            return self._file.write(data)
        except OSError as error:
            self._error = error
            raise

    def __exit__(self, *_: object) -> None:
        if self._error:
            raise self._error
