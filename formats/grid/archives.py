"""Lists the files in an upload, whether it is one file or a zip of several."""

import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from domain.problems import Cause, ErrorCode, Problem
from formats.zips import MAGIC, open_zip

BAD_ARCHIVE = Cause(
    "bad_archive",
    ErrorCode.INVALID_INPUT,
    "The zip or workbook is damaged, empty, has a password or is not compressed with Deflate; "
    "fetch or save it again.",
    "zip またはブックが壊れているか、空、パスワード付き、Deflate 以外の圧縮です。"
    "取得し直すか保存し直してください。",
)
NESTED_ARCHIVE = Cause(
    "nested_archive",
    ErrorCode.INVALID_INPUT,
    "The zip holds other zips; unzip it, and send each of them.",
    "zip の中に zip があります。展開して、中の zip を1つずつ送ってください。",
)

_PIECE_BYTES = 32_768
# zipfile raises RuntimeError for encryption, and OSError for a bad offset.
_DAMAGE = (BadZipFile, EOFError, OSError, OverflowError, RuntimeError, ValueError, zlib.error)


class Member(NamedTuple):
    name: str | None
    """None for the upload itself."""
    pieces: Callable[[], Generator[bytes, None, None]]
    """Reads the file in pieces, from its start."""

    def is_xml(self) -> bool:
        with closing(self.pieces()) as pieces:
            return next(pieces, b"").lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"<")


def members(path: Path) -> Iterator[Member]:
    """Yields the files in an upload. A workbook is a zip too, but is yielded whole."""
    with path.open("rb") as file:
        zipped = file.read(4) in MAGIC
    if zipped:
        with _refusing_damage(), open_zip(path) as archive:
            if not any(name.lower().startswith("xl/") for name in archive.namelist()):
                for entry in _entries(archive):
                    yield Member(entry.filename, partial(_unzipped, archive, entry))
                return
    yield Member(None, partial(_plain, path))


def within(place: str, problem: Problem) -> Problem:
    """Returns the problem with its file and record put before its message."""
    return problem.prefixed("{place}: ", "{place}: ", place=place)


def _entries(archive: ZipFile) -> list[ZipInfo]:
    # macOS adds hidden files of its own to a zip.
    files = [entry for entry in archive.infolist() if entry.filename.rpartition("/")[2][:1] not in ("", ".")]
    if not files or any(entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for entry in files):
        raise BAD_ARCHIVE()
    if any(entry.filename.lower().endswith(".zip") for entry in files):
        raise NESTED_ARCHIVE()
    return files


def _plain(path: Path) -> Generator[bytes, None, None]:
    with path.open("rb") as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


def _unzipped(archive: ZipFile, entry: ZipInfo) -> Generator[bytes, None, None]:
    with _refusing_damage(), archive.open(entry) as file:
        while piece := file.read(_PIECE_BYTES):
            yield piece


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise BAD_ARCHIVE() from None
