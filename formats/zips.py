"""Opens a zip without trusting the size of its directory."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, FileIO
from pathlib import Path
from zipfile import ZipFile

from domain.problems import Cause, ErrorCode
from formats.limits import MAX_ARCHIVE_BYTES, MAX_ARCHIVE_MEMBERS, MEGABYTE

MAGIC = (b"PK\3\4", b"PK\5\6")

LARGE_ARCHIVE = Cause(
    "large_archive",
    ErrorCode.LIMIT_EXCEEDED,
    f"The zip holds more than {MAX_ARCHIVE_MEMBERS:,} files or unzips to more than "
    f"{MAX_ARCHIVE_BYTES // MEGABYTE:,} MB; split it.",
    f"zip のファイル数が{MAX_ARCHIVE_MEMBERS:,}を超えるか、展開後の大きさが "
    f"{MAX_ARCHIVE_BYTES // MEGABYTE:,} MB を超えています。分割してください。",
)

_LONGEST_READ = 2 * MEGABYTE


class _ShortReads(BufferedReader):
    """A reader that refuses a huge read. zipfile takes a whole directory in one read, and makes an object
    of each entry before any can be counted. Members are read in pieces."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _LONGEST_READ:
            raise LARGE_ARCHIVE()
        return super().read(size)


@contextmanager
def open_zip(path: Path) -> Iterator[ZipFile]:
    """Opens a zip within the limits. zipfile reads no more than an entry declares, so that is a bound."""
    with _ShortReads(FileIO(path)) as file, ZipFile(file) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_ARCHIVE_MEMBERS or sum(e.file_size for e in entries) > MAX_ARCHIVE_BYTES:
            raise LARGE_ARCHIVE()
        yield archive
