"""The fonts of the PDFs, and the characters that none of them has."""

import struct
import unicodedata
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from itertools import filterfalse
from pathlib import Path

_FAMILIES = {
    "Noto Sans JP": "pylopdf_fonts_jp",
    "Noto Sans SC": "pylopdf_fonts_zh_cn",
    "Noto Sans TC": "pylopdf_fonts_zh_tw",
    "Noto Sans KR": "pylopdf_fonts_ko",
    "Noto Sans Devanagari": "pylopdf_fonts_hi",  # it also has the Latin letters of Central Europe and Turkey
    "Noto Sans Thai": "pylopdf_fonts_th",
}
"""Each family and its package, in the order in which they are tried for a character."""
_WINDOWS, _BASIC_PLANE, _ALL_PLANES = 3, 1, 10


@cache
def installed() -> dict[str, Path]:
    """Returns each family's file. Where a package is missing, its characters count as unprintable."""
    return {family: import_module(name).sans_path() for family, name in _FAMILIES.items() if find_spec(name)}


def unprintable(text: str) -> list[str]:
    """Returns the characters of a text that no font has, in order and each once."""
    return list(filterfalse(_prints, dict.fromkeys(unicodedata.normalize("NFC", text))))


def printable(text: str) -> str:
    """Writes each character that no font has as its code, so that it shows and can be looked up."""
    if not unprintable(text):
        return text
    return "".join(one if _prints(one) else f"[{code_point(one)}]" for one in text)


def code_point(character: str) -> str:
    return f"U+{ord(character):04X}"


@cache
def _prints(character: str) -> bool:
    needs_no_glyph = unicodedata.category(character) in ("Cc", "Cf", "Zs", "Zl", "Zp")
    if needs_no_glyph or "VARIATION SELECTOR" in unicodedata.name(character, ""):
        return True
    return any(ord(character) in _characters(path) for path in installed().values())


@cache
def _characters(path: Path) -> frozenset[int]:
    """Reads the code points in an OpenType font's character map."""
    font = path.read_bytes()
    (count,) = struct.unpack_from(">H", font, 4)
    tables = {tag: at for tag, _, at, _ in struct.iter_unpack(">4sIII", font[12 : 12 + 16 * count])}
    cmap = font[tables[b"cmap"] :]
    (count,) = struct.unpack_from(">H", cmap, 2)
    maps = {(system, code): at for system, code, at in struct.iter_unpack(">HHI", cmap[4 : 4 + 8 * count])}
    if at := maps.get((_WINDOWS, _ALL_PLANES)):
        return frozenset(_in_groups(cmap[at:]))
    return frozenset(_in_segments(cmap[maps[_WINDOWS, _BASIC_PLANE] :]))


def _in_groups(table: bytes) -> Iterator[int]:
    """Reads a character map of format 12."""
    (count,) = struct.unpack_from(">I", table, 12)
    for first, last, _ in struct.iter_unpack(">III", table[16 : 16 + 12 * count]):
        yield from range(first, last + 1)


def _in_segments(table: bytes) -> Iterator[int]:
    """Reads a character map of format 4, in which glyph 0 means that a character is absent."""
    (size,) = struct.unpack_from(">H", table, 6)
    for at in range(0, size, 2):
        places = (14 + at, 16 + size + at, 16 + 2 * size + at, 16 + 3 * size + at)
        last, first, delta, offset = (struct.unpack_from(">H", table, place)[0] for place in places)
        for code in range(first, min(last, 0xFFFE) + 1):
            glyph = code
            if offset:
                (glyph,) = struct.unpack_from(">H", table, places[3] + offset + 2 * (code - first))
            if glyph and (glyph + delta) % 0x10000:
                yield code
