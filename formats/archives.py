"""A zip that is made in parts: each part has only members, and one directory at the end lists them all."""

import shutil
from collections.abc import Iterable, Sequence
from io import BytesIO
from tempfile import TemporaryFile
from typing import Any, BinaryIO, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo


class Member(NamedTuple):
    name: str
    offset: int  # From the start of its part.
    crc: int
    size: int
    compressed_size: int


def packed(files: Iterable[tuple[str, bytes]]) -> tuple[bytes, list[Member]]:
    """Returns a part's bytes and its members."""
    body = BytesIO()
    with ZipFile(body, "w") as part:
        for name, content in files:
            part.writestr(_entry(name), content, compresslevel=1)
        listed = [
            Member(one.filename, one.header_offset, one.CRC, one.file_size, one.compress_size)
            for one in part.infolist()
        ]
        return body.getvalue(), listed


class Directory:
    """Gathers the members of the parts, in the order in which their bytes will stand."""

    def __init__(self) -> None:
        self.entries: list[ZipInfo] = []
        self._size = 0

    def add(self, size: int, members: Iterable[Sequence[Any]]) -> None:
        for name, offset, *figures in members:
            entry = _entry(name)
            entry.header_offset = self._size + offset
            entry.CRC, entry.file_size, entry.compress_size = figures
            self.entries.append(entry)
        self._size += size

    def ending(self, name: str, last: BinaryIO) -> BinaryIO:
        """Returns a temporary file, placed at what follows the parts: a last member, and the directory."""
        sparse = TemporaryFile()  # noqa: SIM115
        sparse.seek(self._size)
        with ZipFile(sparse, "w") as archive:
            archive.filelist += self.entries
            with archive.open(_entry(name), "w") as member:
                last.seek(0)
                shutil.copyfileobj(last, member)
        sparse.seek(self._size)
        return sparse


def _entry(name: str) -> ZipInfo:
    """Returns an entry with a fixed date, so that the same files give the same archive."""
    entry = ZipInfo(name)
    entry.compress_type, entry.external_attr = ZIP_DEFLATED, 0o644 << 16
    return entry
