"""A backup file: a ZIP archive with each table as PostgreSQL's COPY text, and a manifest.

It holds rows and no SQL, so it is tied to no version of PostgreSQL and needs none of its programs.
"""

import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, Field

from domain.problems import Cause, ErrorCode

FORMAT = 1
_MANIFEST = "yakkan-backup.json"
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
def writing(path: Path) -> Iterator[Backup]:
    """Opens a new backup that only its owner can read. It gets its name once it is whole and on disk."""
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=".yakkan-backup-", suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
                yield Backup(archive)
            file.flush()
            os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


@contextmanager
def reading(path: Path, latest_migration: int) -> Iterator[tuple[Backup, Manifest]]:
    """Reads the whole file through first, so that damage is found before anything is done with it."""
    with path.open("rb") as file:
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
